//! Subtyping, object layout and the order of class initialisation.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::{ClassId, FieldId, MethodId, Origin, Program, Type};

/// What is computed about a class on first use.
#[derive(Clone, Default)]
pub(super) struct Derived {
    supertypes: OnceCell<Box<[ClassId]>>,
    hidden: OnceCell<Hidden>,
    layout: OnceCell<Box<[FieldId]>>,
    initialised_before: OnceCell<Box<[ClassId]>>,
    concrete_subclasses: OnceCell<Box<[ClassId]>>,
}

/// The further supertypes that missing ones may hide.
#[derive(Clone, Copy)]
enum Hidden {
    Nothing,
    Interfaces,
    Anything,
}

impl Program {
    /// The class itself and then its superclasses, up to `Object` or to one that is missing.
    pub fn superclasses(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        std::iter::successors(Some(class), |&class| self.class(class).superclass)
    }

    /// The class itself, its superclasses, and then every interface of those, each once.
    pub fn supertypes(&self, class: ClassId) -> &[ClassId] {
        self.derived(class).supertypes.get_or_init(|| {
            let mut found: Vec<_> = self.superclasses(class).collect();
            let mut seen: FxHashSet<_> = found.iter().copied().collect();
            let mut next = 0;
            while let Some(&class) = found.get(next) {
                found.extend(self.class(class).interfaces.iter().filter(|&&id| seen.insert(id)));
                next += 1;
            }
            found.into()
        })
    }

    /// Whether `sub` can be cast to `sup`; `None` when that depends on a missing class.
    pub fn is_subtype(&self, sub: ClassId, sup: ClassId) -> Option<bool> {
        if sub == sup || sup == ClassId::OBJECT || self.supertypes(sub).contains(&sup) {
            return Some(true);
        }
        if self.class_name(sup).starts_with('[') {
            return match (self.class(sub).element, self.class(sup).element) {
                (Some(Type::Ref(sub)), Some(Type::Ref(sup))) => self.is_subtype(sub, sup),
                _ => Some(false),
            };
        }
        let may_be_hidden = match self.hidden(sub) {
            Hidden::Nothing => false,
            Hidden::Interfaces => {
                self.class(sup).flags.is_interface() || self.class(sup).missing.is_some()
            }
            Hidden::Anything => !self.class(sup).flags.is_final(),
        };
        (!may_be_hidden || self.supertypes(sup).contains(&sub)).then_some(false)
    }

    fn hidden(&self, class: ClassId) -> Hidden {
        *self.derived(class).hidden.get_or_init(|| {
            let is_missing = |class| self.class(class).missing.is_some();
            if self.superclasses(class).any(is_missing) {
                Hidden::Anything
            } else if self.supertypes(class).iter().copied().any(is_missing) {
                Hidden::Interfaces
            } else {
                Hidden::Nothing
            }
        })
    }

    /// All instance fields, those of the superclass first. A missing superclass adds none.
    pub fn layout(&self, id: ClassId) -> &[FieldId] {
        self.derived(id).layout.get_or_init(|| {
            let class = self.class(id);
            let inherited = class.superclass.map_or(&[][..], |parent| self.layout(parent));
            // Decoding a declared field asks for the layout, so its flags come from the file.
            let is_static = |index: usize| match &class.file {
                Some(file) => file.fields[index].flags.is_static(),
                None => self.field(class.fields[index]).flags.is_static(),
            };
            let own = (0..class.fields.len()).filter(|&i| !is_static(i)).map(|i| class.fields[i]);
            inherited.iter().copied().chain(own).collect()
        })
    }

    /// The classes that an instance of `class` may have: itself if it is concrete, and then its
    /// concrete subtypes among the PATH arguments and on the class path, by name.
    pub fn concrete_subclasses(&self, class: ClassId) -> &[ClassId] {
        self.derived(class).concrete_subclasses.get_or_init(|| {
            let mut found = vec![class];
            if !self.class(class).flags.is_final() {
                found.extend(self.names_below(class).into_iter().map(|name| self.class_id(name)));
            }
            found.retain(|&id| {
                self.class(id).is_concrete() && self.is_subtype(id, class) == Some(true)
            });
            found.into()
        })
    }

    fn names_below(&self, class: ClassId) -> Vec<&str> {
        let (subtypes, name) = (self.path().direct_subtypes(), self.class_name(class));
        let mut pending = vec![name];
        if self.class(class).origin == Origin::Jdk {
            // The way down may lead through JDK classes, which the index does not list.
            let is_below = |name: &&str| {
                self.path().is_in_jdk(name)
                    && self.is_subtype(self.class_id(name), class) == Some(true)
            };
            pending.extend(subtypes.keys().map(String::as_str).filter(is_below));
        }
        let mut found = std::collections::BTreeSet::new();
        while let Some(parent) = pending.pop() {
            let children = subtypes.get(parent).into_iter().flatten().map(String::as_str);
            pending.extend(children.filter(|&child| child != name && found.insert(child)));
        }
        found.into_iter().collect()
    }

    /// What the JVM initialises, in this order, after it has marked `class` as being initialised
    /// and before it runs its `<clinit>`: the direct superclass (to which this applies in turn),
    /// then the superinterfaces that declare an instance method with a body or are missing.
    pub fn initialised_before(&self, id: ClassId) -> &[ClassId] {
        self.derived(id).initialised_before.get_or_init(|| {
            let class = self.class(id);
            let mut order = Vec::new();
            if !class.flags.is_interface() && class.element.is_none() {
                order.extend(class.superclass);
                self.default_bearing_interfaces(id, &mut FxHashSet::default(), &mut order);
            }
            order.into()
        })
    }

    fn default_bearing_interfaces(
        &self,
        class: ClassId,
        seen: &mut FxHashSet<ClassId>,
        order: &mut Vec<ClassId>,
    ) {
        for &id in &self.class(class).interfaces {
            if seen.insert(id) {
                self.default_bearing_interfaces(id, seen, order);
                let mut methods = self.class(id).file.iter().flat_map(|file| &file.methods);
                if self.class(id).missing.is_some()
                    || methods
                        .any(|method| !method.flags.is_abstract() && !method.flags.is_static())
                {
                    order.push(id);
                }
            }
        }
    }

    /// The class's own `<clinit>`.
    pub fn class_initialiser(&self, class: ClassId) -> Option<MethodId> {
        self.declared_method(class, "<clinit>", "()V")
    }
}
