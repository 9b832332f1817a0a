//! Chooses each node's instruction and its row.

use crate::graph::{Binary, Gradient, Graph, Id, Node, Unary};

/// What a program is to work out.
#[derive(Clone, Default)]
pub(crate) struct Wanted {
    pub values: Vec<Id>,
    /// The rows of a sparse matrix.
    pub matrix: Vec<Gradient>,
}

impl Wanted {
    pub(super) fn roots(&self) -> Vec<Id> {
        self.values.iter().copied().chain(self.matrix.iter().flatten().map(|&(_, id)| id)).collect()
    }
}

/// On the operands a, b and c.
#[derive(Clone, Copy)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Below,
    /// c + ab, c − ab and ab − c, which save a row's trip to memory.
    AddProduct,
    SubtractProduct,
    SubtractFromProduct,
    Choose,
    Negate,
    Sqrt,
    Inverse,
    /// These two go lane by lane.
    Unary(Unary),
    Binary(Binary),
}

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub result: u32,
    /// Those that the operation does not take repeat the first.
    pub operands: [u32; 3],
}

pub(super) struct Code {
    pub instructions: Vec<Instruction>,
    /// The uniform nodes that are read, in the order of their rows.
    pub uniforms: Vec<Id>,
    /// The row of each node.
    pub rows: Vec<u32>,
    pub row_count: usize,
}

struct Task {
    node: Id,
    operation: Operation,
    operands: [Id; 3],
}

pub(super) fn compile(graph: &Graph, roots: &[Id], variables: usize) -> Code {
    let reached = graph.reached(roots);
    let mut readers = vec![0u32; graph.nodes().len()];
    for &id in reached.iter().filter(|&&id| !graph.is_uniform(id)) {
        for operand in graph.node(id).operands() {
            readers[operand.index()] += 1;
        }
    }
    // Nothing takes these counts back, so a root keeps its row.
    for root in roots {
        readers[root.index()] += 1;
    }

    let mut code = Code {
        instructions: Vec::new(),
        uniforms: Vec::new(),
        rows: vec![0; readers.len()],
        row_count: variables,
    };
    for &id in &reached {
        if let Node::Variable(index) = graph.node(id) {
            code.rows[id.index()] = index as u32;
        } else if graph.is_uniform(id) && readers[id.index()] > 0 {
            code.rows[id.index()] = code.new_row();
            code.uniforms.push(id);
        }
    }
    code.place(&tasks(graph, &reached, &readers), readers);
    code
}

/// In the order in which they run. A product that only one sum reads is a part of that sum's task.
fn tasks(graph: &Graph, reached: &[Id], readers: &[u32]) -> Vec<Task> {
    let factors = |id: Id| match graph.node(id) {
        Node::Binary(Binary::Multiply, factors) if readers[id.index()] == 1 && !graph.is_uniform(id) => {
            Some(factors)
        }
        _ => None,
    };
    let mut is_absorbed = vec![false; readers.len()];
    let mut tasks = Vec::new();
    for &node in reached.iter().rev() {
        if graph.is_uniform(node) || is_absorbed[node.index()] {
            continue;
        }
        let mut absorb = |product: Id, operation: Operation, other: Id| {
            let [a, b] = factors(product)?;
            is_absorbed[product.index()] = true;
            Some((operation, [a, b, other]))
        };
        let (operation, operands) = match graph.node(node) {
            Node::Constant(_) | Node::Parameter(_) | Node::Variable(_) => continue,
            Node::Unary(unary, [x]) => (unary_operation(unary), [x; 3]),
            Node::Choice(operands) => (Operation::Choose, operands),
            Node::Binary(Binary::Add, [a, b]) => absorb(b, Operation::AddProduct, a)
                .or_else(|| absorb(a, Operation::AddProduct, b))
                .unwrap_or((Operation::Add, [a, b, a])),
            Node::Binary(Binary::Subtract, [a, b]) => absorb(b, Operation::SubtractProduct, a)
                .or_else(|| absorb(a, Operation::SubtractFromProduct, b))
                .unwrap_or((Operation::Subtract, [a, b, a])),
            Node::Binary(Binary::Multiply, [a, b]) => (Operation::Multiply, [a, b, a]),
            Node::Binary(Binary::Divide, [a, b]) => (Operation::Divide, [a, b, a]),
            Node::Binary(Binary::Below, [a, b]) => (Operation::Below, [a, b, a]),
            Node::Binary(binary, [a, b]) => (Operation::Binary(binary), [a, b, a]),
        };
        tasks.push(Task { node, operation, operands });
    }
    tasks.reverse();
    tasks
}

fn unary_operation(unary: Unary) -> Operation {
    match unary {
        Unary::Negate => Operation::Negate,
        Unary::Sqrt => Operation::Sqrt,
        Unary::Inverse => Operation::Inverse,
        _ => Operation::Unary(unary),
    }
}

impl Operation {
    fn operand_count(self) -> usize {
        match self {
            Self::Negate | Self::Sqrt | Self::Inverse | Self::Unary(_) => 1,
            Self::AddProduct | Self::SubtractProduct | Self::SubtractFromProduct | Self::Choose => 3,
            _ => 2,
        }
    }
}

impl Code {
    fn new_row(&mut self) -> u32 {
        self.row_count += 1;
        self.row_count as u32 - 1
    }

    /// The row that came free last is taken first, since it is still in the cache.
    fn place(&mut self, tasks: &[Task], mut readers: Vec<u32>) {
        let first_temporary = self.row_count as u32;
        let mut free = Vec::new();
        for task in tasks {
            let operands = task.operands.map(|id| self.rows[id.index()]);
            for (id, row) in task.operands.iter().zip(operands).take(task.operation.operand_count()) {
                readers[id.index()] -= 1;
                if readers[id.index()] == 0 && row >= first_temporary {
                    free.push(row);
                }
            }
            let result = free.pop().unwrap_or_else(|| self.new_row());
            self.rows[task.node.index()] = result;
            self.instructions.push(Instruction { operation: task.operation, result, operands });
        }
    }
}
