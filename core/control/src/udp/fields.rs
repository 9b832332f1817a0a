//! The places in a sample and a reply, for a person who wires a block.

use super::layout::Layout;
use super::numbers::BYTES;
use fbrs_messages::v1;

/// How much a datagram holds. Each form begins with the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The signals alone.
    Bare,
    /// A sample with the applied input too. Its reply is bare.
    Applied,
    /// All that a safe client needs.
    Full,
}

/// One named run of doubles.
#[allow(missing_docs)]
pub struct Field {
    /// In bytes.
    pub offset: usize,
    pub doubles: usize,
    /// The shortest that has it.
    pub form: Form,
    pub name: String,
    pub unit: String,
    pub meaning: &'static str,
}

impl Field {
    /// The size of a datagram that ends with it, in bytes.
    pub fn end(&self) -> usize {
        self.offset + self.doubles * BYTES
    }
}

struct Fields {
    list: Vec<Field>,
    form: Form,
}

impl Fields {
    fn add(&mut self, name: impl Into<String>, unit: &str, doubles: usize, meaning: &'static str) {
        let offset = self.list.last().map_or(0, Field::end);
        self.list.push(Field {
            offset,
            doubles,
            form: self.form,
            name: name.into(),
            unit: unit.into(),
            meaning,
        });
    }

    fn add_signals(&mut self, prefix: &str, signals: &[v1::Signal], meaning: &'static str) {
        for signal in signals {
            self.add(format!("{prefix}{}", signal.name), &signal.unit, 1, meaning);
        }
    }
}

impl Layout {
    /// Those of a full sample.
    pub fn sample_fields(&self) -> Vec<Field> {
        let mut fields = Fields { list: Vec::new(), form: Form::Bare };
        fields.add("step", "", 1, "counts periods: 0, 1, 2 and so on");
        fields.add_signals("", &self.controller.measurements, "measurement");
        fields.add_signals("ref_", &self.controller.references, "reference");
        fields.add_signals("", &self.controller.disturbances, "measured disturbance");
        fields.form = Form::Applied;
        fields.add_signals("applied_", &self.controller.inputs, "what the plant got in the period before");
        fields.form = Form::Full;
        fields.add("tripped", "", 1, "1 if the rig had tripped in the period before");
        fields.add("reset", "", 1, "1 lets a latched trip end in this step");
        fields.add("budget", "s", 1, "the time for the reply, or 0 for the period");
        fields.add("sent", "s", 1, "the rig's steady clock, or 0");
        fields.add("run", "", 1, "a whole number that differs each time the rig starts, or 0");
        fields.add("missed", "", 1, "the steps so far whose reply the rig did not have in time");
        fields.add("round_trip", "s", 1, "that of the step before, or 0");
        fields.add("signature", "", 1, "the description's, or 0");
        fields.list
    }

    /// Those of a full reply.
    pub fn reply_fields(&self) -> Vec<Field> {
        let inputs = &self.controller.inputs;
        let mut fields = Fields { list: Vec::new(), form: Form::Bare };
        fields.add("step", "", 1, "the sample's");
        fields.add("source", "", 1, "1 optimum, 2 iterate, 3 plan, 4 hold");
        fields.add_signals("", inputs, "input to the plant");
        fields.form = Form::Full;
        fields.add("tripped", "", 1, "1 if the inputs are the safe ones, or on their way there");
        fields.add("faulty", "", 1, "how many measurements failed a check");
        fields.add("refused", "", 1, "how many samples were refused since the last reply");
        fields.add("turnaround", "s", 1, "the server's time for this step");
        fields.add("run", "", 1, "the sample's");
        fields.add("planned", "", 1, "how many of the periods below are a plan");
        fields.add_signals("min_", inputs, "lower limit in this period");
        fields.add_signals("max_", inputs, "upper limit in this period");
        fields.add("plan", "", self.plan_length * inputs.len(), "the inputs of each later period in turn");
        fields.list
    }
}
