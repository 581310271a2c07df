//! Adds up judgements. A program is decided if none of its checks is unknown.

use std::collections::BTreeMap;
use std::fmt;
use std::fs;

use crate::judge::{Judgement, Ruling};
use crate::settings::Settings;

#[derive(Default)]
pub struct Row {
    pub programs: usize,
    pub decided: usize,
    pub proved: usize,
    pub refuted: usize,
    pub replayed: usize,
    wrong: usize,
}

#[derive(Default)]
pub struct Score {
    pub total: Row,
    families: BTreeMap<String, Row>,
}

impl Row {
    fn add(&mut self, checks: &[Judgement]) {
        self.programs += 1;
        self.decided += usize::from(
            checks.iter().all(|it| matches!(it.ruling, Ruling::Proved | Ruling::Violated)),
        );
        for check in checks {
            self.proved += check.proved;
            self.refuted += check.refuted;
            self.replayed += check.replayed;
            self.wrong += usize::from(check.ruling == Ruling::Wrong);
        }
    }
}

impl Score {
    pub fn add(&mut self, judgements: &[Judgement], settings: &Settings) {
        for checks in judgements.chunk_by(|a, b| a.package == b.package) {
            self.total.add(checks);
            let is_mutant = checks[0].origin.contains(".java");
            if !is_mutant {
                self.families.entry(checks[0].origin.clone()).or_default().add(checks);
            }
            for (at, check) in checks.iter().enumerate() {
                report(check, at, settings);
            }
        }
    }

    pub fn assert_sound(&self) {
        println!("{self}");
        assert_eq!(self.total.wrong, 0, "the wrong verdicts are printed above");
    }
}

fn report(check: &Judgement, at: usize, settings: &Settings) {
    let kind = match check.ruling {
        Ruling::Wrong => "wrong",
        Ruling::Unknown => "unknown",
        Ruling::Proved | Ruling::Violated => return,
    };
    if check.ruling == Ruling::Wrong {
        println!("{}", check.story);
    }
    if let Some(folder) = &settings.keep {
        fs::create_dir_all(folder).unwrap();
        fs::write(folder.join(format!("{kind}-{}-{at}.sh", check.package)), &check.story).unwrap();
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "family         programs  decided   proved  refuted replayed    wrong")?;
        let families = self.families.iter().map(|(name, row)| (name.as_str(), row));
        for (name, row) in families.chain([("all", &self.total)]) {
            write!(f, "{name:14}")?;
            for count in
                [row.programs, row.decided, row.proved, row.refuted, row.replayed, row.wrong]
            {
                write!(f, "{count:9}")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
