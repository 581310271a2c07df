mod files;
mod formulas;
mod mutation;

pub const EXAMPLES: [&str; 4] = [
    include_str!("../../../grammars/examples/list-of-rings.hwg"),
    include_str!("../../../grammars/examples/skip-list.hwg"),
    include_str!("../../../grammars/examples/linked-leaves.hwg"),
    include_str!("../../../grammars/examples/matrix.hwg"),
];
