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

/// On the operands a, b, c, d and e. The plain tag makes a short jump table.
#[derive(Clone, Copy)]
#[repr(u8)]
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
    /// c + de + ab and c + de − ab, then cd + ab and cd − ab.
    AddProducts,
    AddDifference,
    SumOfProducts,
    DifferenceOfProducts,
    Choose,
    Negate,
    Sqrt,
    Root,
    Inverse,
    /// These two take calls.
    Unary(Unary),
    Binary(Binary),
}

#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub operation: Operation,
    pub result: u32,
    /// Those that the operation does not take are any row.
    pub operands: [u32; 5],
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
    operands: Vec<Id>,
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

/// In the order in which they run.
fn tasks(graph: &Graph, reached: &[Id], readers: &[u32]) -> Vec<Task> {
    let mut fusion = Fusion { graph, readers, is_absorbed: vec![false; readers.len()] };
    let mut tasks = Vec::new();
    for &node in reached.iter().rev() {
        if graph.is_uniform(node) || fusion.is_absorbed[node.index()] {
            continue;
        }
        let operation = match graph.node(node) {
            Node::Constant(_) | Node::Parameter(_) | Node::Variable(_) => continue,
            Node::Unary(unary, _) => unary_operation(unary),
            Node::Binary(binary, _) => binary_operation(binary),
            Node::Choice(_) => Operation::Choose,
        };
        let plain = Task { node, operation, operands: graph.node(node).operands().to_vec() };
        let with_product = fusion.take_product(plain);
        tasks.push(fusion.take_second_product(with_product));
    }
    tasks.reverse();
    tasks
}

/// Makes a node that only one sum reads a part of that sum's task.
struct Fusion<'a> {
    graph: &'a Graph,
    readers: &'a [u32],
    is_absorbed: Vec<bool>,
}

impl Fusion<'_> {
    fn lone(&self, id: Id, wanted: Binary) -> Option<[Id; 2]> {
        let Node::Binary(operation, operands) = self.graph.node(id) else { return None };
        (operation == wanted && self.readers[id.index()] == 1 && !self.graph.is_uniform(id))
            .then_some(operands)
    }

    /// The factors of a product that is taken in.
    fn take(&mut self, id: Id) -> Option<[Id; 2]> {
        let factors = self.lone(id, Binary::Multiply)?;
        self.is_absorbed[id.index()] = true;
        Some(factors)
    }

    fn take_product(&mut self, task: Task) -> Task {
        let operations = match task.operation {
            Operation::Add => [Operation::AddProduct; 2],
            Operation::Subtract => [Operation::SubtractFromProduct, Operation::SubtractProduct],
            _ => return task,
        };
        for side in [1, 0] {
            if let Some([a, b]) = self.take(task.operands[side]) {
                return Task {
                    operation: operations[side],
                    operands: vec![a, b, task.operands[1 - side]],
                    ..task
                };
            }
        }
        task
    }

    fn take_second_product(&mut self, task: Task) -> Task {
        let [with_sum, alone] = match task.operation {
            Operation::AddProduct => [Operation::AddProducts, Operation::SumOfProducts],
            Operation::SubtractProduct => [Operation::AddDifference, Operation::DifferenceOfProducts],
            _ => return task,
        };
        let &[a, b, rest] = &task.operands[..] else { return task };
        if let Some([d, e]) = self.take(rest) {
            return Task { operation: alone, operands: vec![a, b, d, e], ..task };
        }
        let Some(terms) = self.lone(rest, Binary::Add) else { return task };
        for side in [1, 0] {
            if let Some([d, e]) = self.take(terms[side]) {
                self.is_absorbed[rest.index()] = true;
                return Task { operation: with_sum, operands: vec![a, b, terms[1 - side], d, e], ..task };
            }
        }
        task
    }
}

fn binary_operation(binary: Binary) -> Operation {
    match binary {
        Binary::Add => Operation::Add,
        Binary::Subtract => Operation::Subtract,
        Binary::Multiply => Operation::Multiply,
        Binary::Divide => Operation::Divide,
        Binary::Below => Operation::Below,
        Binary::Power | Binary::Atan2 => Operation::Binary(binary),
    }
}

fn unary_operation(unary: Unary) -> Operation {
    match unary {
        Unary::Negate => Operation::Negate,
        Unary::Sqrt => Operation::Sqrt,
        Unary::Root => Operation::Root,
        Unary::Inverse => Operation::Inverse,
        _ => Operation::Unary(unary),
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
            let mut operands = [0; 5];
            for (id, operand) in task.operands.iter().zip(&mut operands) {
                let row = self.rows[id.index()];
                *operand = row;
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
