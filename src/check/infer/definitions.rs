//! The inductive definition that a layout of links stands for.

use crate::classpath::{ClassId, FieldId, Type};
use crate::ir::Relation;
use crate::spec::Shapes;
use crate::spec::grammar::{Binding, StaticType};
use crate::spec::sid::{Arg, Call, Cell, Predicate, PredicateId, Rule, Sort, VarId, Variable};

use super::{Inference, Layout, links};

fn variable(name: impl Into<String>) -> Variable {
    Variable { name: name.into(), sort: Sort::Ref }
}

fn arg(index: usize) -> Arg {
    Arg::Var(VarId::new(index), 0)
}

impl Inference<'_, '_> {
    fn built_in(
        &self,
        shapes: &mut Shapes,
        (name, arity): (&str, usize),
        class: ClassId,
        roles: &[(&str, Binding)],
    ) -> Option<PredicateId> {
        let library = &self.problem.job.library;
        let roles: Vec<(String, Binding)> =
            roles.iter().map(|(role, binding)| ((*role).to_owned(), binding.clone())).collect();
        shapes
            .instantiate(
                self.program,
                library,
                library.built_in(name, arity)?,
                &vec![StaticType::Class(class); arity],
                &roles,
            )
            .ok()
    }

    /// Adds to the rule what hangs on a field of the cell `owner`, and returns the field's value.
    fn nest(
        &self,
        shapes: &mut Shapes,
        rule: &mut Rule,
        parameters: usize,
        (owner, of): (Arg, ClassId),
        field: FieldId,
        depth: usize,
    ) -> Option<Arg> {
        let class = self.evidence.get(&field)?.target?;
        let is_owner = |field: &FieldId| {
            self.evidence
                .get(field)
                .and_then(|evidence| evidence.target)
                .is_some_and(|target| self.program.is_subtype(target, of) == Some(true))
        };
        let root = arg(parameters + rule.existentials.len());
        let call = match self
            .chosen
            .iter()
            .find(|(cell, ..)| self.program.is_subtype(class, *cell) == Some(true))
        {
            Some((_, predicate, layout)) => {
                let arity = shapes.sid().predicates[predicate.index()].parameters.len();
                let back = layout.back.map(|_| Arg::Null);
                (!layout.has_sentinel && layout.shared.iter().all(is_owner)).then_some(())?;
                let args = std::iter::once(root)
                    .chain(back)
                    .chain(layout.shared.iter().map(|_| owner))
                    .take(arity)
                    .collect();
                Call { predicate: *predicate, args, hole: None }
            }
            None if depth < 2 && links(self.program, class).is_empty() => {
                let mut holder = Rule {
                    existentials: Vec::new(),
                    cells: Vec::new(),
                    calls: Vec::new(),
                    pure: Vec::new(),
                };
                let mut fields = Vec::new();
                for &inner in self.program.layout(class) {
                    let value = if is_owner(&inner) {
                        Some(arg(1))
                    } else {
                        self.nest(shapes, &mut holder, 2, (arg(0), class), inner, depth + 1)
                    };
                    fields.extend(value.map(|value| (inner, value)));
                }
                holder.cells.push(Cell { at: VarId(0), class, fields });
                let absent = Rule {
                    existentials: Vec::new(),
                    cells: Vec::new(),
                    calls: Vec::new(),
                    pure: vec![(arg(0), Relation::Eq, Arg::Null)],
                };
                let predicate = shapes.add(Predicate {
                    name: self.name(class, "part"),
                    parameters: vec![variable("x"), variable("owner")],
                    rules: vec![absent, holder],
                });
                Call { predicate, args: vec![root, owner], hole: None }
            }
            None => return None,
        };
        rule.existentials.push(variable(format!("v{}", rule.existentials.len())));
        rule.calls.push(call);
        Some(root)
    }

    fn name(&self, class: ClassId, kind: &str) -> String {
        let simple =
            self.program.class(class).display.rsplit('.').next().unwrap_or_default().to_lowercase();
        format!(
            "{}_{kind}",
            simple
                .chars()
                .filter(char::is_ascii_alphabetic)
                .chain("x".chars().take(usize::from(
                    !simple.starts_with(|first: char| first.is_ascii_alphabetic())
                )))
                .collect::<String>()
        )
    }

    pub(super) fn predicate(
        &self,
        shapes: &mut Shapes,
        class: ClassId,
        layout: &Layout,
    ) -> Option<PredicateId> {
        let field = Binding::Field;
        if layout.shared.is_empty()
            && layout.nested.is_empty()
            && !layout.has_sentinel
            && layout.sibling.is_none()
        {
            let parent = layout.back.map(|back| ("parent", field(back)));
            match (&layout.children[..], layout.back) {
                (&[next], None) => {
                    return self.built_in(shapes, ("list", 1), class, &[("next", field(next))]);
                }
                (&[next], Some(prev)) => {
                    return self.built_in(
                        shapes,
                        ("dll", 1),
                        class,
                        &[("next", field(next)), ("prev", field(prev))],
                    );
                }
                (&[left, right], _) => {
                    return self.built_in(
                        shapes,
                        ("tree", 1),
                        class,
                        &[("left", field(left)), ("right", field(right))]
                            .into_iter()
                            .chain(parent)
                            .collect::<Vec<_>>(),
                    );
                }
                _ => {}
            }
        }
        let mut parameters = vec![variable("x")];
        let mut fields: Vec<(FieldId, Arg)> = Vec::new();
        for (index, &field) in layout.back.iter().chain(&layout.shared).enumerate() {
            fields.push((field, arg(parameters.len())));
            parameters.push(variable(if index == 0 && layout.back.is_some() {
                "before".to_owned()
            } else {
                format!("shared{index}")
            }));
        }
        parameters.extend(layout.has_sentinel.then(|| variable("end")));
        let end = if layout.has_sentinel { arg(parameters.len() - 1) } else { Arg::Null };
        let mut rule = Rule {
            existentials: Vec::new(),
            cells: Vec::new(),
            calls: Vec::new(),
            pure: layout.has_sentinel.then_some((arg(0), Relation::Ne, end)).into_iter().collect(),
        };
        for &field in &layout.nested {
            fields.extend(
                self.nest(shapes, &mut rule, parameters.len(), (arg(0), class), field, 0)
                    .map(|value| (field, value)),
            );
        }
        for &field in &layout.children {
            let child = arg(parameters.len() + rule.existentials.len());
            rule.existentials.push(variable(format!("v{}", rule.existentials.len())));
            let passed = (1..parameters.len()).map(|index| {
                if index == 1 && layout.back.is_some() && layout.sibling != Some(field) {
                    arg(0)
                } else {
                    arg(index)
                }
            });
            rule.calls.push(Call {
                predicate: shapes.next_id(),
                args: std::iter::once(child).chain(passed).collect(),
                hole: None,
            });
            fields.push((field, child));
        }
        rule.cells.push(Cell { at: VarId(0), class, fields });
        let empty = Rule {
            existentials: Vec::new(),
            cells: Vec::new(),
            calls: Vec::new(),
            pure: vec![(arg(0), Relation::Eq, end)],
        };
        Some(shapes.add(Predicate {
            name: self.name(class, if layout.children.len() == 1 { "chain" } else { "tree" }),
            parameters,
            rules: vec![empty, rule],
        }))
    }

    /// Built-in shapes that say more than the layout: balance, a second level, threads.
    pub(super) fn refinements(
        &self,
        shapes: &mut Shapes,
        class: ClassId,
        layout: &Layout,
    ) -> Vec<Vec<PredicateId>> {
        let (field, mut refinements) = (Binding::Field, Vec::new());
        let pairs = match (&layout.children[..], &links(self.program, class)[..]) {
            (&[a, b], _) | (_, &[a, b]) => vec![(a, b), (b, a)],
            _ => Vec::new(),
        };
        for (index, (left, right)) in pairs.into_iter().enumerate() {
            let parent = layout
                .back
                .filter(|_| layout.children.len() == 2)
                .map(|back| ("parent", field(back)));
            let tree: Vec<(&str, Binding)> = [("left", field(left)), ("right", field(right))]
                .into_iter()
                .chain(parent.clone())
                .collect();
            let mut add =
                |shape: (&str, usize), base: &[(&str, Binding)], more: &[(&str, Binding)]| {
                    self.built_in(shapes, shape, class, &[base, more].concat())
                };
            let mut found = Vec::new();
            for &label in self.program.layout(class).iter().filter(|&&label| {
                layout.children.len() == 2
                    && self.problem.method().is_none()
                    && !self.program.field(label).flags.is_final()
            }) {
                match self.program.field(label).ty {
                    Type::Boolean if index == 0 => found.extend(
                        ["red", "black"]
                            .map(|role| add(("redblack", 1), &tree, &[(role, field(label))])),
                    ),
                    Type::Int | Type::Byte | Type::Short => {
                        found.push(add(("avl", 1), &tree, &[("balance", field(label))]));
                        found.extend([1, 0].into_iter().filter(|_| index == 0).map(|leaf| {
                            add(
                                ("avl", 1),
                                &tree,
                                &[("height", field(label)), ("leaf", Binding::Setting(leaf))],
                            )
                        }));
                    }
                    _ => {}
                }
            }
            found.push(
                parent
                    .is_none()
                    .then(|| {
                        add(
                            ("skiplist", 1),
                            &[("next", field(left)), ("express", field(right))],
                            &[],
                        )
                    })
                    .flatten(),
            );
            refinements.extend(found.into_iter().flatten().map(|predicate| vec![predicate]));
            if parent.is_none() && self.problem.method().is_some() {
                refinements.extend(
                    add(("tree", 1), &tree, &[])
                        .zip(add(("threads", 4), &tree, &[]))
                        .map(|(tree, threads)| vec![tree, threads]),
                );
            }
        }
        refinements
    }
}
