//! A grammar of random text, read from `templates/*.txt`.
//!
//! `name =` opens a rule, and `name +=` adds to that of an earlier file. Each indented line is an
//! alternative, with an optional weight as in `3: text`; a deeper line continues it, and `~` is the
//! empty one. `$name` is drawn anew each time. `$name1` and `$name2` are drawn once per alternative,
//! and differ. `@` after a letter is a number that is unique to this use of the alternative.

use std::collections::BTreeMap;

use crate::random::Random;

/// Below this depth a rule takes its first alternative, which must not be recursive.
const MAX_DEPTH: usize = 8;

#[derive(Default)]
pub struct Templates {
    rules: BTreeMap<String, Vec<(usize, String)>>,
}

impl Templates {
    pub fn read(&mut self, text: &str) {
        let mut rule = String::new();
        for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            if let Some(more) = line.strip_prefix("       ") {
                self.rules.get_mut(&rule).unwrap().last_mut().unwrap().1 += more;
            } else if let Some(line) = line.strip_prefix("    ") {
                let weighted =
                    line.split_once(": ").and_then(|(n, text)| Some((n.parse().ok()?, text)));
                let (weight, text) = weighted.unwrap_or((1, line));
                self.rules.get_mut(&rule).unwrap().push((weight, text.replace('~', "")));
            } else {
                let (name, sign) = line.split_once(' ').unwrap();
                rule = name.to_owned();
                if sign == "=" {
                    self.rules.insert(rule.clone(), Vec::new());
                }
            }
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.rules.keys().map(String::as_str)
    }

    pub fn draw(&self, rule: &str, random: &mut Random) -> String {
        self.expand(rule, random, 0, &mut 0)
    }

    fn alternative(&self, rule: &str, random: &mut Random, depth: usize) -> &str {
        let alternatives = self.rules.get(rule).unwrap_or_else(|| panic!("no rule `{rule}`"));
        let total = alternatives.iter().map(|(weight, _)| weight).sum();
        let mut ticket = if depth > MAX_DEPTH { 0 } else { random.below(total) };
        for (weight, text) in alternatives {
            if ticket < *weight {
                return text;
            }
            ticket -= weight;
        }
        unreachable!("the ticket is below the total weight")
    }

    fn expand(&self, rule: &str, random: &mut Random, depth: usize, uses: &mut usize) -> String {
        let mut rest = self.alternative(rule, random, depth);
        *uses += 1;
        let (unique, mut text) = (uses.to_string(), String::new());
        let mut bound: BTreeMap<&str, String> = BTreeMap::new();
        while let Some(at) = rest.find(['$', '@']) {
            text += &rest[..at];
            let (sign, after) = rest[at..].split_at(1);
            rest = after;
            if sign == "@" {
                text += if text.ends_with(char::is_alphabetic) { &unique } else { "@" };
                continue;
            }
            let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
            let (hole, after) = rest.split_at(end);
            rest = after;
            let name = hole.trim_end_matches(char::is_numeric);
            if name == hole {
                text += &self.expand(name, random, depth + 1, uses);
                continue;
            }
            while !bound.contains_key(hole) {
                let drawn = self.expand(name, random, 0, uses);
                if bound.values().all(|other| *other != drawn) {
                    bound.insert(hole, drawn);
                }
            }
            text += &bound[hole];
        }
        text + rest
    }
}
