//! Writes the rules of a shape as Java methods, for the helper `derive` to search.

use super::helpers::is_helper;
use super::text::{Names, literal};
use super::{Writer, indented};
use crate::spec::sid::{Arg, Call, PredicateId, Rule, Sort, Variable};
use crate::spec::symbol;

impl Writer<'_> {
    /// The `Cells` of a shape that has no helper of its own.
    pub(super) fn derivation(&mut self, predicate: PredicateId, args: &[String]) -> String {
        let parameters = &self.witness.shapes.sid().predicates[predicate.index()].parameters;
        let argument = |(arg, parameter): (&String, &Variable)| match parameter.sort {
            Sort::Ref => arg.clone(),
            Sort::Index => format!("index({arg}, 0)"),
        };
        let args: Vec<String> = args.iter().zip(parameters).map(argument).collect();
        let roots: String = self.roots.iter().map(|root| format!(", {root}")).collect();
        format!("derive({}({}){roots})", self.shape_method(predicate), args.join(", "))
    }

    /// The method's name. [`Self::shape_methods`] writes it.
    fn shape_method(&mut self, predicate: PredicateId) -> String {
        if let Some((_, name)) = self.shapes.iter().find(|(id, _)| *id == predicate) {
            return name.clone();
        }
        let mut names = Names::with(&self.shapes.iter().map(|(_, it)| &**it).collect::<Vec<_>>());
        let wanted = &self.witness.shapes.sid().predicates[predicate.index()].name;
        let name = names.fresh(&format!("{wanted} shape"));
        debug_assert!(!is_helper(&name));
        self.shapes.push((predicate, name.clone()));
        name
    }

    pub(super) fn shape_methods(&mut self) -> Vec<String> {
        let mut methods = Vec::new();
        while let Some((id, method)) = self.shapes.get(methods.len()).cloned() {
            let predicate = &self.witness.shapes.sid().predicates[id.index()];
            let mut names = Names::default();
            let parameters: Vec<_> =
                predicate.parameters.iter().map(|it| names.fresh(&it.name)).collect();
            let (mut body, mut rules) = (Vec::new(), Vec::new());
            for rule in &predicate.rules {
                let mut variables = parameters.clone();
                for existential in &rule.existentials {
                    variables.push(names.fresh(&existential.name));
                    body.push(format!(
                        "Object {} = new Unknown();",
                        variables[variables.len() - 1]
                    ));
                }
                let declared = [predicate.parameters.as_slice(), &rule.existentials].concat();
                let variables: Vec<_> =
                    variables.into_iter().zip(declared.iter().map(|it| it.sort)).collect();
                rules.push(format!(
                    "\n    List.<Goal>of({})",
                    self.goals(rule, &variables).join(",\n        ")
                ));
            }
            body.push(format!("return List.<List<Goal>>of({});", rules.join(",")));
            let declared: Vec<String> =
                parameters.iter().map(|name| format!("Object {name}")).collect();
            let shape = format!(
                "return new Shape(\"{method}\", new Object[] {{{}}}, () -> {{\n{}\n}});",
                parameters.join(", "),
                indented(&body.join("\n")),
            );
            methods.push(format!(
                "static Shape {method}({}) {{\n{}\n}}",
                declared.join(", "),
                indented(&shape)
            ));
        }
        methods
    }

    fn goals(&mut self, rule: &Rule, variables: &[(String, Sort)]) -> Vec<String> {
        let arg = |arg: &Arg| match *arg {
            Arg::Null => "null".to_owned(),
            Arg::Int(value) => format!("index(0, {value}L)"),
            Arg::Var(variable, offset) => match &variables[variable.index()] {
                (name, Sort::Ref) => name.clone(),
                (name, Sort::Index) => format!("index({name}, {offset}L)"),
            },
        };
        let mut goals = Vec::new();
        for (a, relation, b) in &rule.pure {
            goals.push(format!("new Test({}, \"{}\", {})", arg(a), symbol(*relation), arg(b)));
        }
        for cell in &rule.cells {
            let fields = cell
                .fields
                .iter()
                .map(|(it, to)| format!(", {}, {}", self.field_name(*it), arg(to)));
            let (at, class) = (&variables[cell.at.index()].0, self.class_name(cell.class));
            goals.push(format!("new Cell({at}, {class}{})", fields.collect::<String>()));
        }
        for Call { predicate, args, hole } in &rule.calls {
            let mut call = |predicate, args: &[Arg]| {
                let args: Vec<String> = args.iter().map(arg).collect();
                format!("{}({})", self.shape_method(predicate), args.join(", "))
            };
            let whole = call(*predicate, args);
            goals.push(match hole {
                Some((hole, args)) => format!("new Segment({whole}, {})", call(*hole, args)),
                None => whole,
            });
        }
        goals
    }

    /// How the helpers know the field that a predicate's cells have under this name.
    pub(super) fn field_in(&self, predicate: PredicateId, name: &str) -> String {
        let (mut reached, mut next, mut fields) = (vec![predicate], 0, Vec::new());
        while let Some(id) = reached.get(next) {
            for rule in &self.witness.shapes.sid().predicates[id.index()].rules {
                fields.extend(rule.cells.iter().flat_map(|cell| &cell.fields).map(|(it, _)| *it));
                for call in &rule.calls {
                    if !reached.contains(&call.predicate) {
                        reached.push(call.predicate);
                    }
                }
            }
            next += 1;
        }
        fields.retain(|field| &*self.witness.program.field(*field).name == name);
        fields.dedup();
        match fields.as_slice() {
            [field] => self.field_name(*field),
            _ => literal(name),
        }
    }
}
