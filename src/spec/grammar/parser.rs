//! Reads one grammar file. The syntax does not nest, so the parser does not recurse.

use super::definition::{
    Alternative, Base, Definition, DefinitionId, Entry, Kind, Object, Passed, Setting, Use, Value,
};
use crate::spec::diagnostic::Diagnostic;
use crate::spec::lexer::{Comments, Cursor, Name};
use crate::spec::text::Text;

pub(super) const KEYWORDS: [&str; 10] =
    ["shape", "private", "setting", "until", "emp", "null", "true", "false", "int", "boolean"];

pub(super) const MAX_DEFINITIONS: usize = 256;
/// Bounds the rules of a shape, the parts and the variables of a rule, and every list.
const MAX_ITEMS: usize = 64;
/// Keeps sums of constants and settings far from overflow.
const MAX_CONSTANT: i64 = 1 << 40;

/// The definitions come back unlinked: each has its file's settings and choices, and no roles.
pub(super) fn parse(text: &Text, file: usize) -> Result<Vec<Definition>, Diagnostic> {
    let cursor = Cursor::new(text, Comments::Allowed)?;
    Parser { cursor, file, settings: Vec::new(), choices: Vec::new() }.file()
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    file: usize,
    settings: Vec<Setting>,
    choices: Vec<Vec<String>>,
}

impl Parser<'_> {
    fn file(mut self) -> Result<Vec<Definition>, Diagnostic> {
        if self.cursor.accept("version") {
            let span = self.cursor.span();
            if self.cursor.integer()? != 1 {
                let message = "this version of the grammar format is not known";
                let error = self.cursor.text.error_at(span, message);
                return Err(error.help("this heapwright reads `version 1`"));
            }
        }
        let mut definitions = Vec::new();
        loop {
            match self.cursor.peek(0) {
                "" if !definitions.is_empty() => return Ok(definitions),
                ";" => _ = self.cursor.take(),
                "setting" | "one" if !definitions.is_empty() => {
                    let message = "settings and choices stand before the first shape of a file";
                    return Err(self.cursor.text.error_at(self.cursor.span(), message));
                }
                "setting" => self.setting()?,
                "one" => self.choice()?,
                "shape" | "private" if definitions.len() == MAX_DEFINITIONS => {
                    let message = format!("a file may define at most {MAX_DEFINITIONS} shapes");
                    return Err(self.cursor.text.error_at(self.cursor.span(), message));
                }
                "shape" | "private" => definitions.push(self.definition()?),
                "||" => return Err(self.cursor.expected("`|` between rules")),
                word => {
                    let expected = match definitions.is_empty() {
                        true => "`shape`",
                        false => "`*`, `&&`, `|` or the next `shape`",
                    };
                    let starts = ["shape", "private", "setting", "until"];
                    return Err(self.cursor.expected(expected).suggest(word, starts));
                }
            }
        }
    }

    fn setting(&mut self) -> Result<(), Diagnostic> {
        self.room(self.settings.len(), "settings in a file")?;
        self.cursor.take();
        let name = self.name("the name of a setting")?;
        self.cursor.expect("=")?;
        let default = self.constant()?;
        let mut range = -MAX_CONSTANT..=MAX_CONSTANT;
        if self.cursor.accept("in") {
            let low = self.constant()?;
            self.cursor.expect("..")?;
            range = low..=self.constant()?;
        }
        if self.is_setting(&name.text) {
            return Err(self.error(&name, "is declared twice"));
        } else if !range.contains(&default) {
            return Err(self.error(&name, "has a default outside its range"));
        }
        self.settings.push(Setting { name: name.text, default, range });
        Ok(())
    }

    fn choice(&mut self) -> Result<(), Diagnostic> {
        self.room(self.choices.len(), "choices in a file")?;
        self.cursor.take();
        self.cursor.expect("of")?;
        let mut roles = Vec::new();
        while roles.is_empty() || self.cursor.accept(",") {
            self.room(roles.len(), "roles in a choice")?;
            let role = self.cursor.name("a role")?;
            if self.choices.iter().chain([&roles]).any(|group| group.contains(&role.text)) {
                return Err(self.error(&role, "already stands in a choice"));
            }
            roles.push(role.text);
        }
        self.choices.push(roles);
        Ok(())
    }

    fn definition(&mut self) -> Result<Definition, Diagnostic> {
        let private = self.cursor.accept("private");
        self.cursor.expect("shape")?;
        let name = self.name("the name of a shape")?;
        let mut parameters: Vec<(String, Kind)> = Vec::new();
        self.list("(", ")", |parser| {
            let kind = match () {
                () if parser.cursor.accept("int") => Kind::Int,
                () if parser.cursor.accept("boolean") => Kind::Bool,
                () => Kind::Ref,
            };
            let name = parser.name("a parameter")?;
            if parser.is_setting(&name.text)
                || name.text != "_" && parameters.iter().any(|(other, _)| *other == name.text)
            {
                return Err(parser.error(&name, "is declared twice"));
            }
            parameters.push((name.text, kind));
            Ok(())
        })?;
        self.cursor.expect("=")?;
        let mut rules = Vec::new();
        if !self.cursor.accept("false") {
            self.cursor.accept("|");
            while rules.is_empty() || self.cursor.accept("|") {
                self.room(rules.len(), "rules in a shape")?;
                rules.push(self.rule(&parameters)?);
            }
        }
        Ok(Definition {
            name: name.text,
            private,
            parameters,
            roles: Vec::new(),
            settings: self.settings.clone(),
            choices: self.choices.clone(),
            file: self.file,
            span: name.span,
            rules,
        })
    }

    fn rule(&mut self, parameters: &[(String, Kind)]) -> Result<Alternative, Diagnostic> {
        let mut rule = Alternative { variables: parameters.to_vec(), ..Alternative::default() };
        let mut spatial = self.part(&mut rule)?;
        while matches!(self.cursor.peek(0), "*" | "&&") {
            self.room(rule.size(), "parts in a rule")?;
            let (operator, before) = (self.cursor.take(), spatial);
            spatial = self.part(&mut rule)?;
            if before && spatial && operator.text == "&&" {
                let error = self.error(&operator, "cannot join cells and shapes in a rule");
                return Err(error.help("the parts of a rule never share cells: write `*`"));
            }
        }
        Ok(rule)
    }

    /// Whether the part describes cells.
    fn part(&mut self, rule: &mut Alternative) -> Result<bool, Diagnostic> {
        if self.cursor.accept("emp") {
            return Ok(false);
        }
        let bracketed = self.cursor.accept("(");
        let spatial = self.cursor.at_name() && matches!(self.cursor.peek(1), "(" | "{" | ":");
        if !spatial {
            let left = self.value(rule)?;
            let relation = self.cursor.relation();
            let relation = relation.ok_or_else(|| self.cursor.expected("`{` or a comparison"))?;
            let right = self.value(rule)?;
            rule.pure.push((left, relation, right));
        } else if self.cursor.peek(1) == "(" {
            let call = self.call(rule)?;
            let hole = if self.cursor.accept("until") { Some(self.call(rule)?) } else { None };
            rule.calls.push((call, hole));
        } else {
            self.cell(rule)?;
        }
        if bracketed && !self.cursor.accept(")") {
            let help = "parentheses hold one part; give a group of parts a shape of its own";
            return Err(self.cursor.expected("`)`").help(help));
        }
        Ok(spatial)
    }

    fn cell(&mut self, rule: &mut Alternative) -> Result<(), Diagnostic> {
        let name = Name { text: self.cursor.peek(0).to_owned(), span: self.cursor.span() };
        let at = self.value(rule)?;
        if !matches!(at.base, Base::Variable(_)) {
            return Err(self.error(&name, "is not a variable, so it has no fields"));
        } else if rule.cells.iter().any(|cell| cell.at.base == at.base) {
            let error = self.error(&name, "has two cells in this rule");
            return Err(error.help("list all its fields between one pair of braces"));
        }
        let mut class = String::new();
        if self.cursor.accept(":") {
            class = self.cursor.name("a class")?.text;
            while self.cursor.accept(".") {
                class = class + "." + &self.cursor.name("a class")?.text;
            }
        }
        let mut fields: Vec<Entry> = Vec::new();
        self.list("{", "}", |parser| {
            let role = parser.cursor.name("a field")?;
            if fields.iter().any(|entry| entry.role.text == role.text) {
                return Err(parser.error(&role, "is listed twice"));
            }
            let optional = parser.cursor.accept("?");
            if !optional && parser.choices.iter().any(|group| group.contains(&role.text)) {
                let error = parser.error(&role, "stands in a choice, so it may be unbound");
                return Err(error.help(format!("write `{}?:`", role.text)));
            }
            if !parser.cursor.accept(":") {
                return Err(parser.cursor.expected("`:`").help("a cell reads `x { next: n }`"));
            }
            fields.push(Entry { role, optional, value: parser.value(rule)? });
            Ok(())
        })?;
        rule.cells.push(Object { at, class, fields });
        Ok(())
    }

    fn call(&mut self, rule: &mut Alternative) -> Result<Use, Diagnostic> {
        let name = self.name("a shape")?;
        let (mut args, mut bindings) = (Vec::new(), Vec::<(Name, Passed)>::new());
        self.list("(", ")", |parser| {
            if parser.cursor.peek(1) != "=" {
                args.push(parser.value(rule)?);
                return Ok(());
            }
            let role = parser.cursor.name("a role")?;
            if bindings.iter().any(|(other, _)| other.text == role.text) {
                return Err(parser.error(&role, "is bound twice"));
            }
            parser.cursor.take();
            let passed = match parser.cursor.at_name() {
                true => Passed::Role(parser.cursor.take().text),
                false => Passed::Number(parser.constant()?),
            };
            bindings.push((role, passed));
            Ok(())
        })?;
        Ok(Use { name, callee: DefinitionId::default(), args, bindings })
    }

    fn value(&mut self, rule: &mut Alternative) -> Result<Value, Diagnostic> {
        let span = self.cursor.span();
        let mut value = Value { base: Base::Zero, offset: 0, settings: Vec::new(), span };
        let constants =
            [("null", Base::Null), ("true", Base::Bool(true)), ("false", Base::Bool(false))];
        if let Some((_, base)) = constants.iter().find(|(word, _)| self.cursor.accept(word)) {
            return Ok(Value { base: *base, ..value });
        }
        let mut sign = if self.cursor.accept("-") { -1 } else { 1 };
        for terms in 0.. {
            self.room(terms, "terms in a sum")?;
            if self.cursor.at_number() {
                value.offset += sign * self.constant()?;
            } else {
                let name = self.name("a variable, `null` or a number")?;
                if self.is_setting(&name.text) {
                    value.settings.push((sign, name.text));
                } else if sign < 0 || value.base != Base::Zero {
                    let error = self.error(&name, "cannot stand here");
                    return Err(error.help("an index is one variable plus or minus constants"));
                } else {
                    value.base = Base::Variable(self.variable(rule, name.text)?);
                }
            }
            let more = matches!(self.cursor.peek(0), "+" | "-");
            if let (Base::Variable(variable), true) = (value.base, more || terms > 0) {
                value.base = Base::Index(variable);
            }
            if !more {
                break;
            }
            sign = if self.cursor.take().text == "-" { -1 } else { 1 };
        }
        value.span.end = self.cursor.end();
        Ok(value)
    }

    fn variable(&self, rule: &mut Alternative, name: String) -> Result<usize, Diagnostic> {
        let known = rule.variables.iter().position(|(other, _)| *other == name && name != "_");
        if let Some(variable) = known {
            return Ok(variable);
        }
        self.room(rule.variables.len(), "variables in a rule")?;
        rule.variables.push((name, Kind::Any));
        Ok(rule.variables.len() - 1)
    }

    /// Items between brackets, separated by commas.
    fn list(
        &mut self,
        open: &str,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.cursor.expect(open)?;
        let mut count = 0;
        while !self.cursor.accept(close) {
            self.room(count, "items in a list")?;
            item(self)?;
            count += 1;
            if self.cursor.peek(0) != close && !self.cursor.accept(",") {
                return Err(self.cursor.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(())
    }

    fn constant(&mut self) -> Result<i64, Diagnostic> {
        let start = self.cursor.span().start;
        let constant = self.cursor.integer()?;
        if !(-MAX_CONSTANT..=MAX_CONSTANT).contains(&constant) {
            let message = "a constant in a grammar lies between -2^40 and 2^40";
            return Err(self.cursor.text.error_at(start..self.cursor.end(), message));
        }
        Ok(constant)
    }

    fn name(&mut self, what: &str) -> Result<Name, Diagnostic> {
        if KEYWORDS.contains(&self.cursor.peek(0)) {
            return Err(self.cursor.expected(what));
        }
        self.cursor.name(what)
    }

    fn is_setting(&self, name: &str) -> bool {
        self.settings.iter().any(|setting| setting.name == name)
    }

    fn room(&self, count: usize, what: &str) -> Result<(), Diagnostic> {
        if count < MAX_ITEMS {
            return Ok(());
        }
        let message = format!("the limit is {MAX_ITEMS} {what}");
        Err(self.cursor.text.error_at(self.cursor.span(), message))
    }

    fn error(&self, name: &Name, complaint: &str) -> Diagnostic {
        self.cursor.text.error_at(name.span.clone(), format!("`{}` {complaint}", name.text))
    }
}
