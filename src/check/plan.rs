//! Turns a request into the list of checks to run. Checks over the same paths share their classes,
//! and a skipped check opens nothing.

use super::discover;
use super::job::{Job, Target};
use super::request::Request;
use crate::automata::lint;
use crate::classpath::{ClassPath, Inputs};
use crate::spec::{CheckSpec, ContractSpec, Diagnostic, Library, SpecFile};
use std::sync::Arc;
use std::time::Duration;

/// The time for each discovered target, so that a hard one does not hold up the rest.
const DISCOVERY_TIMEOUT: Duration = Duration::from_secs(2);

pub struct Plan {
    pub tasks: Vec<Task>,
    pub class_paths: Vec<Arc<ClassPath>>,
    pub contracts: Vec<ContractSpec>,
    /// The mistakes that were cheap to find in the user's grammars.
    pub warnings: Vec<String>,
    pub crew: Arc<crate::explore::Crew>,
}

pub struct Task {
    pub asked: CheckSpec,
    /// `None` if the check is skipped.
    pub work: Option<(Arc<ClassPath>, Job)>,
    pub discovered: bool,
}

pub fn plan(request: &Request) -> Result<Plan, Diagnostic> {
    let (checks, contracts) = questions(request)?;
    let mut plan = Plan {
        tasks: Vec::new(),
        class_paths: Vec::new(),
        contracts,
        warnings: Vec::new(),
        crew: Arc::default(),
    };
    let (mut class_paths, mut libraries) = (Vec::new(), Vec::new());
    for check in checks {
        if check.skip.is_some() {
            plan.tasks.push(Task { asked: check, work: None, discovered: false });
            continue;
        }
        // A target that is named may be in the JDK or on the class path.
        if check.paths.is_empty() && target(&check).is_none() {
            return Err(Diagnostic::new("there are no classes to check")
                .help("name a folder, jar, class or Java file, or set `paths` in the spec file"));
        }
        let library = shared(&mut libraries, check.grammar.clone(), || {
            let library = Library::read(&check.grammar)?;
            plan.warnings.extend(lint::on_load(&library));
            Ok(Arc::new(library))
        })?;
        let key = (check.paths.clone(), check.classpath.clone(), check.jdk.clone());
        let classes = shared(&mut class_paths, key, || open(&check))?;
        let named = target(&check);
        let discovered = named.is_none();
        let targets = named.map_or_else(|| discover::targets(&classes), |target| vec![target]);
        for target in targets {
            let mut asked = check.clone();
            match &target {
                Target::Method(name) => asked.method = Some(name.clone()),
                Target::Class { name, only } => {
                    (asked.class, asked.only) = (Some(name.clone()), only.clone());
                }
            }
            asked.name = asked.name.filter(|_| !discovered);
            let job = Job {
                target,
                requires: check.requires.clone(),
                ensures: check.ensures.clone(),
                ltl: check.ltl.clone(),
                steps: check.steps,
                invariant: check.invariant.clone(),
                library: library.clone(),
                contracts: plan.contracts.clone(),
                timeout: check.timeout.or(discovered.then_some(DISCOVERY_TIMEOUT)),
                max_states: check.max_states,
                domain: check.domain.unwrap_or_default(),
                wants: request.wants,
                crew: plan.crew.clone(),
            };
            plan.tasks.push(Task { asked, work: Some((classes.clone(), job)), discovered });
        }
    }
    plan.class_paths = class_paths.into_iter().map(|(_, classes)| classes).collect();
    Ok(plan)
}

pub fn open(check: &CheckSpec) -> Result<Arc<ClassPath>, Diagnostic> {
    let CheckSpec { paths, classpath, jdk, .. } = check.clone();
    ClassPath::open(&Inputs { paths, classpath, jdk })
        .map_err(|error| Diagnostic::new(error.to_string()))
}

fn shared<K: PartialEq, V>(
    cache: &mut Vec<(K, Arc<V>)>,
    key: K,
    make: impl FnOnce() -> Result<Arc<V>, Diagnostic>,
) -> Result<Arc<V>, Diagnostic> {
    if let Some((_, value)) = cache.iter().find(|(known, _)| *known == key) {
        return Ok(value.clone());
    }
    let value = make()?;
    cache.push((key, value.clone()));
    Ok(value)
}

fn target(check: &CheckSpec) -> Option<Target> {
    let class = || Some(Target::Class { name: check.class.clone()?, only: check.only.clone() });
    check.method.clone().map(Target::Method).or_else(class)
}

/// The spec file's checks, or the one that the flags describe.
fn questions(request: &Request) -> Result<(Vec<CheckSpec>, Vec<ContractSpec>), Diagnostic> {
    let flags = &request.flags;
    check_modes(flags)?;
    let Some(file) = &request.spec else { return Ok((vec![flags.clone()], Vec::new())) };
    let SpecFile { defaults, mut checks, contracts } = SpecFile::read(file)?;
    // A target among the flags is asked instead of the file's checks, with its contracts.
    if target(flags).is_some() || checks.is_empty() {
        let CheckSpec { paths, classpath, grammar, jdk, timeout, max_states, domain, .. } =
            defaults;
        let flags = flags.clone();
        checks = vec![CheckSpec {
            paths,
            classpath,
            grammar,
            jdk,
            timeout,
            max_states,
            domain,
            ..flags
        }];
    }
    for check in &mut checks {
        if !flags.paths.is_empty() {
            check.paths.clone_from(&flags.paths);
        }
        check.classpath.extend(flags.classpath.iter().cloned());
        let new = flags.grammar.iter().filter(|file| !check.grammar.contains(file));
        check.grammar.extend(new.cloned().collect::<Vec<_>>());
        check.jdk = flags.jdk.clone().or(check.jdk.take());
        check.timeout = flags.timeout.or(check.timeout);
        check.domain = flags.domain.or(check.domain);
        check.max_states = flags.max_states.or(check.max_states);
    }
    Ok((checks, contracts))
}

/// A formula that no check would look at must not pass as proved.
fn check_modes(flags: &CheckSpec) -> Result<(), Diagnostic> {
    let (method, class) = (flags.method.is_some(), flags.class.is_some());
    if method && class {
        return Err(Diagnostic::new("--method and --class cannot be used together")
            .help("write the method as `--method Class.method`"));
    }
    let for_method = ("--method Class.method", method);
    let for_class = ("--class Class", class);
    let needs = [
        ("--requires", flags.requires.is_some(), for_method),
        ("--ensures", !flags.ensures.is_empty(), for_method),
        ("--ltl", !flags.ltl.is_empty(), for_method),
        ("--invariant", !flags.invariant.is_empty(), for_class),
        ("--only", !flags.only.is_empty(), for_class),
    ];
    match needs.iter().find(|(_, given, (_, present))| *given && !present) {
        Some((flag, _, (mode, _))) => Err(Diagnostic::new(format!("{flag} needs `{mode}`"))),
        None => Ok(()),
    }
}
