//! The transformers against concrete execution. They are run as the explorer runs them.

mod abstracted;
mod best;
mod concrete;
mod entries;
mod formulas;
mod walks;

/// Variables are numbers, and links are numbered as a structure numbers them.
#[derive(Clone, Copy, Debug)]
enum Statement {
    Assign {
        x: usize,
        y: Option<usize>,
    },
    New {
        x: usize,
    },
    Load {
        x: usize,
        y: usize,
        link: usize,
    },
    Store {
        x: usize,
        link: usize,
        y: Option<usize>,
    },
    /// Gives the cell of `x` this colour, and lets go of it.
    Paint {
        x: usize,
        colour: u32,
    },
}

#[derive(Clone, Copy, Debug)]
struct Family {
    fields: usize,
    has_back: bool,
    variables: usize,
    colours: u32,
}

impl Family {
    const fn plain(fields: usize, variables: usize) -> Self {
        Self { fields, has_back: false, variables, colours: 1 }
    }

    fn links(self) -> usize {
        self.fields + usize::from(self.has_back)
    }

    /// Those whose `x` is this variable.
    fn statements(self, x: usize) -> Vec<Statement> {
        let values = || (0..self.variables).map(Some).chain([None]);
        let mut all = vec![Statement::New { x }];
        all.extend(values().map(|y| Statement::Assign { x, y }));
        all.extend((1..self.colours).map(|colour| Statement::Paint { x, colour }));
        for link in 0..self.links() {
            all.extend((0..self.variables).map(|y| Statement::Load { x, y, link }));
            all.extend(values().map(|y| Statement::Store { x, link, y }));
        }
        all
    }
}
