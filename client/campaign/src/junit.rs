//! A campaign as JUnit XML, with a test case for each requirement.

use crate::summary::Summary;
use fbrs_rig::report::escape;

/// XML has no way to hold a control character, nor the last two code points of the first plane.
fn attribute(text: &str) -> String {
    escape(&text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " "))
}

/// `repeat` tells how to repeat a run.
pub fn junit(summary: &Summary, repeat: &dyn Fn(u64) -> String) -> String {
    let controller = attribute(&summary.controller);
    let case = |name: &str, content: &str| {
        format!(
            "    <testcase classname=\"{controller}\" name=\"{}\">{content}</testcase>\n",
            attribute(name)
        )
    };
    let is_incomplete = summary.runs < summary.planned;
    let missing = format!("<error message=\"{}\"/>", attribute(&summary.headline()));
    let mut cases = vec![case("all runs were made", if is_incomplete { &missing } else { "" })];
    let mut failures = 0;
    for measure in &summary.requirements {
        let mut content = String::new();
        if measure.failed > 0 {
            failures += 1;
            let message = format!(
                "{} of {} runs failed. The worst had {}",
                measure.failed,
                summary.runs,
                measure.miss()
            );
            let hint = format!("To repeat it: {}", repeat(measure.worst_run));
            content = format!("<failure message=\"{}\">{}</failure>", attribute(&message), attribute(&hint));
        }
        cases.push(case(&measure.title(), &content));
    }

    let counts =
        format!("tests=\"{}\" failures=\"{failures}\" errors=\"{}\"", cases.len(), u8::from(is_incomplete));
    let mut properties = String::new();
    for (name, value) in [("seed", summary.seed), ("runs", summary.runs), ("failed", summary.failed)] {
        properties += &format!("<property name=\"{name}\" value=\"{value}\"/>");
    }
    [
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned(),
        format!("<testsuites name=\"fbrs campaign\" {counts}>\n"),
        format!("  <testsuite name=\"{controller}\" {counts}>\n"),
        format!("    <properties>{properties}</properties>\n"),
        cases.concat(),
        "  </testsuite>\n</testsuites>\n".to_owned(),
    ]
    .concat()
}
