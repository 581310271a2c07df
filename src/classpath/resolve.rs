//! Resolution and selection of members (JVMS 5.4.3, 5.4.5 and 5.4.6).
//!
//! A search that meets a missing class stops there with a member marked `missing`, because that
//! class may declare it. Access rights are not checked.

use super::{ClassId, Field, FieldId, Flags, Method, MethodId, Parsed, Program, Type};

impl Program {
    pub fn declared_method(&self, id: ClassId, name: &str, descriptor: &str) -> Option<MethodId> {
        let class = self.class(id);
        let index = match &class.file {
            Some(file) => file.methods.iter().position(|m| file.is_named(m, name, descriptor)),
            None => (class.methods.iter().map(|&method| self.method(method)))
                .position(|method| *method.name == *name && *method.descriptor == *descriptor),
        };
        Some(class.methods[index?])
    }

    fn declared_field(&self, id: ClassId, name: &str, descriptor: &str) -> Option<FieldId> {
        let class = self.class(id);
        let file = class.file.as_ref()?;
        Some(class.fields[file.fields.iter().position(|f| file.is_named(f, name, descriptor))?])
    }

    /// The field that Java source means by `name` on a `class`, static or not.
    pub fn find_field(&self, class: ClassId, name: &str) -> Option<FieldId> {
        let mut fields = self.supertypes(class).iter().flat_map(|&id| &self.class(id).fields);
        fields.find(|&&field| *self.field(field).name == *name).copied()
    }

    /// `is_static` is what the caller expects; it only shapes a field that is missing.
    pub fn resolve_field(&self, class: ClassId, name: &str, ty: Type, is_static: bool) -> FieldId {
        let descriptor = self.descriptor(ty);
        let mut end = class;
        'search: for ancestor in self.superclasses(class) {
            // Interfaces hold only static fields, and come before the superclass.
            let interfaces = if is_static { &*self.class(ancestor).interfaces } else { &[] };
            let above = interfaces.iter().flat_map(|&interface| self.supertypes(interface));
            for owner in std::iter::once(ancestor).chain(above.copied()) {
                if let Some(field) = self.declared_field(owner, name, &descriptor) {
                    return field;
                }
                if owner == ancestor && self.class(owner).missing.is_some() {
                    end = owner;
                    break 'search;
                }
            }
        }
        let flags = public(is_static);
        let key = (end, name.into(), descriptor.into(), flags.0);
        *self.undeclared_fields.borrow_mut().entry(key).or_insert_with(|| {
            self.add_field(Field {
                name: name.into(),
                owner: end,
                ty,
                flags,
                constant: None,
                slot: usize::MAX,
                missing: true,
            })
        })
    }

    /// Fails only for a malformed descriptor. `is_static` only shapes a method that is missing.
    pub fn resolve_method(
        &self,
        class: ClassId,
        name: &str,
        descriptor: &str,
        is_static: bool,
    ) -> Parsed<MethodId> {
        let missing = |owner| self.undeclared_method(owner, name, descriptor, public(is_static));
        if name == "<init>" {
            return self
                .declared_method(class, name, descriptor)
                .map_or_else(|| missing(class), Ok);
        }
        let is_interface = self.class(class).flags.is_interface();
        for owner in self.superclasses(class) {
            if let Some(method) = self.declared_method(owner, name, descriptor)
                && (owner == class || !is_interface || self.method(method).flags.is_public())
            {
                return Ok(method);
            }
            if self.is_signature_polymorphic(owner, name) {
                let flags = public(is_static) | Flags::FINAL | Flags::NATIVE;
                return self.undeclared_method(owner, name, descriptor, flags);
            }
            if self.may_declare_more(owner, name, descriptor) {
                return missing(owner);
            }
        }
        match self.inherited_from_interfaces(class, name, descriptor) {
            Some(method) => Ok(method),
            None => missing(class),
        }
    }

    /// The method that a virtual call of `method` runs on an instance of exactly `receiver`. The
    /// result is abstract or missing when the call has no known code.
    pub fn select(&self, receiver: ClassId, method: MethodId) -> MethodId {
        if let Some(&selected) = self.selections.borrow().get(&(receiver, method)) {
            return selected;
        }
        let selected = self.search_override(receiver, method);
        self.selections.borrow_mut().insert((receiver, method), selected);
        selected
    }

    fn search_override(&self, receiver: ClassId, id: MethodId) -> MethodId {
        let Method { name, descriptor, flags, .. } = self.method(id);
        if flags.is_private() || flags.is_final() {
            return id;
        }
        let missing = |owner| {
            (self.undeclared_method(owner, name, descriptor, Flags::PUBLIC))
                .expect("the descriptor is that of a method")
        };
        for owner in self.superclasses(receiver) {
            if let Some(candidate) = self.declared_method(owner, name, descriptor) {
                match self.overrides(candidate, id) {
                    Some(true) => return candidate,
                    Some(false) => {}
                    None => return missing(owner),
                }
            }
            if self.may_declare_more(owner, name, descriptor) {
                return missing(owner);
            }
        }
        self.inherited_from_interfaces(receiver, name, descriptor)
            .unwrap_or_else(|| missing(receiver))
    }

    /// For two methods of one name and descriptor; `None` when that depends on a missing class.
    fn overrides(&self, lower: MethodId, upper: MethodId) -> Option<bool> {
        let (low, high) = (self.method(lower), self.method(upper));
        let is_virtual = |flags: Flags| !flags.is_private() && !flags.is_static();
        let is_open = |flags: Flags| flags.is_public() || flags.is_protected();
        let package = self.class(high.owner).package();
        if !is_virtual(low.flags) {
            return Some(false);
        }
        if is_open(high.flags) || self.class(low.owner).package() == package {
            return Some(true);
        }
        // From another package, only through a method of that package that opens it up.
        for between in self.superclasses(low.owner).take_while(|&class| class != high.owner) {
            if self.class(between).missing.is_some() {
                return None;
            }
            if self.class(between).package() == package
                && let Some(middle) = self.declared_method(between, &high.name, &high.descriptor)
                && is_virtual(self.method(middle).flags)
                && is_open(self.method(middle).flags)
            {
                return Some(true);
            }
        }
        Some(false)
    }

    /// The one maximally specific default method, else an abstract one. Defaults that conflict
    /// give `None`, and a missing interface, which could hold a better one, a missing method.
    fn inherited_from_interfaces(
        &self,
        class: ClassId,
        name: &str,
        descriptor: &str,
    ) -> Option<MethodId> {
        let mut candidates = Vec::new();
        for &owner in self.supertypes(class) {
            if self.class(owner).missing.is_some() {
                return self.undeclared_method(owner, name, descriptor, Flags::PUBLIC).ok();
            }
            if self.class(owner).flags.is_interface()
                && let Some(method) = self.declared_method(owner, name, descriptor)
                && !self.method(method).flags.is_private()
                && !self.method(method).flags.is_static()
            {
                candidates.push((owner, method));
            }
        }
        let is_shadowed = |owner| {
            candidates
                .iter()
                .any(|&(other, _)| other != owner && self.supertypes(other).contains(&owner))
        };
        let (defaults, abstracts): (Vec<_>, Vec<_>) = (candidates.iter())
            .filter_map(|&(owner, method)| (!is_shadowed(owner)).then_some(method))
            .partition(|&method| !self.method(method).flags.is_abstract());
        match defaults[..] {
            [] => abstracts.first().copied(),
            [only] => Some(only),
            _ => None,
        }
    }

    /// The built-in facts list every override of a method that they list at all.
    fn may_declare_more(&self, owner: ClassId, name: &str, descriptor: &str) -> bool {
        let is_listed = |&class: &ClassId| self.declared_method(class, name, descriptor).is_some();
        let class = self.class(owner);
        class.is_partial()
            && (class.missing.is_some() || !self.supertypes(owner).iter().any(is_listed))
    }

    /// `MethodHandle.invoke` and its like take any descriptor.
    fn is_signature_polymorphic(&self, owner: ClassId, name: &str) -> bool {
        let class = self.class(owner);
        matches!(&*class.name, "java/lang/invoke/MethodHandle" | "java/lang/invoke/VarHandle")
            && (class.methods.iter().map(|&method| self.method(method)))
                .any(|m| *m.name == *name && m.flags.is_native() && m.flags.is_varargs())
    }

    /// One id for each method that is called but not declared; missing unless it is native.
    fn undeclared_method(
        &self,
        owner: ClassId,
        name: &str,
        descriptor: &str,
        flags: Flags,
    ) -> Parsed<MethodId> {
        let key = (owner, name.into(), descriptor.into(), flags.0);
        if let Some(&id) = self.undeclared_methods.borrow().get(&key) {
            return Ok(id);
        }
        let method = self.describe_method(owner, name, descriptor, flags)?;
        let id = self.add_method(Method { missing: !flags.is_native(), ..method });
        self.undeclared_methods.borrow_mut().insert(key, id);
        Ok(id)
    }
}

fn public(is_static: bool) -> Flags {
    if is_static { Flags::PUBLIC | Flags::STATIC } else { Flags::PUBLIC }
}
