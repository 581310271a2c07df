//! The classes, members and strings of one check, numbered in the order it asks for them.
//!
//! The tables only grow, so references into them live as long as the program. A loaded class has
//! all its supertypes loaded, and they form no cycle.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use elsa::FrozenVec;
use rustc_hash::FxHashMap;

use super::hierarchy::Derived;
use super::*;

/// Bounds the recursion of everything that walks up a hierarchy.
const MAX_HIERARCHY_DEPTH: usize = 256;

#[derive(Clone)]
struct ClassEntry {
    name: Box<str>,
    loading: Cell<bool>,
    class: OnceCell<Class>,
    derived: Derived,
}

/// A member is decoded on first use: most of those of a JDK class never are.
#[derive(Clone)]
struct MemberEntry<T> {
    owner: ClassId,
    index: usize,
    value: OnceCell<Box<T>>,
}

impl<T> MemberEntry<T> {
    fn declared(owner: ClassId, index: usize) -> Box<Self> {
        Box::new(Self { owner, index, value: OnceCell::new() })
    }

    fn known(owner: ClassId, value: T) -> Box<Self> {
        Box::new(Self { owner, index: 0, value: Box::new(value).into() })
    }
}

/// The owner, name, descriptor and flags of a member that no class file declares.
type Undeclared = (ClassId, Box<str>, Box<str>, u16);

#[derive(Clone)]
pub struct Program {
    path: Arc<ClassPath>,
    classes: FrozenVec<Box<ClassEntry>>,
    class_ids: RefCell<FxHashMap<Box<str>, ClassId>>,
    fields: FrozenVec<Box<MemberEntry<Field>>>,
    methods: FrozenVec<Box<MemberEntry<Method>>>,
    strings: FrozenVec<Box<[u16]>>,
    string_ids: RefCell<FxHashMap<Box<[u16]>, StringId>>,
    depth: Cell<usize>,
    pub(super) undeclared_fields: RefCell<FxHashMap<Undeclared, FieldId>>,
    pub(super) undeclared_methods: RefCell<FxHashMap<Undeclared, MethodId>>,
    pub(super) selections: RefCell<FxHashMap<(ClassId, MethodId), MethodId>>,
}

impl ClassId {
    pub const OBJECT: Self = Self(0);
    pub const STRING: Self = Self(1);
}

impl Program {
    pub fn new(path: Arc<ClassPath>) -> Self {
        let program = Self {
            path,
            classes: FrozenVec::new(),
            class_ids: RefCell::default(),
            fields: FrozenVec::new(),
            methods: FrozenVec::new(),
            strings: FrozenVec::new(),
            string_ids: RefCell::default(),
            depth: Cell::new(0),
            undeclared_fields: RefCell::default(),
            undeclared_methods: RefCell::default(),
            selections: RefCell::default(),
        };
        program.class_id("java/lang/Object");
        program.class_id("java/lang/String");
        program
    }

    /// How many things have an id. A clone gives each id the same meaning until one of them grows.
    pub fn size(&self) -> usize {
        self.classes.len() + self.fields.len() + self.methods.len() + self.strings.len()
    }

    pub fn path(&self) -> &ClassPath {
        &self.path
    }

    /// The id of a JVM name such as `java/util/Map$Entry` or `[I`. Loads nothing.
    pub fn class_id(&self, name: &str) -> ClassId {
        if let Some(&id) = self.class_ids.borrow().get(name) {
            return id;
        }
        let id = ClassId::new(self.classes.len());
        self.classes.push(Box::new(ClassEntry {
            name: name.into(),
            loading: Cell::new(false),
            class: OnceCell::new(),
            derived: Derived::default(),
        }));
        self.class_ids.borrow_mut().insert(name.into(), id);
        id
    }

    /// The JVM name. Loads nothing.
    pub fn class_name(&self, id: ClassId) -> &str {
        &self.classes[id.index()].name
    }

    pub fn class(&self, id: ClassId) -> &Class {
        let entry = &self.classes[id.index()];
        entry.class.get_or_init(|| {
            entry.loading.set(true);
            self.depth.set(self.depth.get() + 1);
            let class = self.load(id, &entry.name);
            self.depth.set(self.depth.get() - 1);
            entry.loading.set(false);
            class
        })
    }

    pub(super) fn derived(&self, id: ClassId) -> &Derived {
        &self.classes[id.index()].derived
    }

    fn load(&self, id: ClassId, name: &str) -> Class {
        if let Some(element) = name.strip_prefix('[').and_then(|rest| self.parse_type(rest).ok()) {
            let interfaces = ["java/lang/Cloneable", "java/io/Serializable"];
            return Class {
                display: format!("{}[]", self.type_name(element)).into(),
                flags: Flags::PUBLIC | Flags::FINAL,
                interfaces: interfaces.map(|name| self.class_id(name)).into(),
                element: Some(element),
                ..bare_class(name)
            };
        }
        let loaded = (self.path.load(name))
            .and_then(|(file, origin)| self.declare(id, file, origin).map_err(Missing::Damaged));
        loaded.unwrap_or_else(|why| Class {
            superclass: None,
            missing: Some(why),
            ..bare_class(name)
        })
    }

    fn declare(&self, id: ClassId, file: Arc<ClassFile>, origin: Origin) -> Result<Class, Error> {
        let supertype = |name: &str, is_interface: bool| {
            let parent = self.class_id(name);
            if self.classes[parent.index()].loading.get() {
                return Err(Error::damaged(&file.location, "it inherits from itself"));
            }
            if self.depth.get() > MAX_HIERARCHY_DEPTH {
                let message = format!("inherits through more than {MAX_HIERARCHY_DEPTH} levels");
                return Err(Error::new(&file.location, message));
            }
            let class = self.class(parent);
            if class.missing.is_none() && class.flags.is_interface() != is_interface {
                let wanted = if is_interface { "an interface" } else { "a class" };
                return Err(Error::damaged(&file.location, format!("{name} is not {wanted}")));
            }
            Ok(parent)
        };
        let superclass = file.superclass.as_ref().map(|name| supertype(name, false)).transpose()?;
        let interfaces =
            file.interfaces.iter().map(|name| supertype(name, true)).collect::<Result<_, _>>()?;
        let field = |index| {
            self.fields.push(MemberEntry::declared(id, index));
            FieldId::new(self.fields.len() - 1)
        };
        let method = |index| {
            self.methods.push(MemberEntry::declared(id, index));
            MethodId::new(self.methods.len() - 1)
        };
        Ok(Class {
            name: file.name.as_str().into(),
            display: match file.outer.as_ref().zip(file.inner_name.as_ref()) {
                Some((outer, name)) => {
                    format!("{}.{name}", unqualified(outer).replace('$', ".")).into()
                }
                None => unqualified(&file.name).into(),
            },
            flags: file.flags,
            superclass,
            interfaces,
            outer: file.outer.as_ref().map(|outer| self.class_id(outer)),
            fields: (0..file.fields.len()).map(field).collect(),
            methods: (0..file.methods.len()).map(method).collect(),
            element: None,
            origin,
            missing: None,
            file: Some(file),
        })
    }

    fn file_of(&self, class: ClassId) -> &ClassFile {
        self.class(class).file.as_ref().expect("a declared member has a class file")
    }

    pub fn field(&self, id: FieldId) -> &Field {
        let MemberEntry { owner, index, value } = &self.fields[id.index()];
        value.get_or_init(|| {
            let file = self.file_of(*owner);
            let member = &file.fields[*index];
            let constant = member.constant.and_then(|index| match file.constant(index).ok()? {
                Constant::Int(value) => Some(ConstantValue::Int(value.into())),
                Constant::Long(value) => Some(ConstantValue::Int(value)),
                Constant::Float(value) => Some(ConstantValue::Float(value.into())),
                Constant::Double(value) => Some(ConstantValue::Float(value)),
                Constant::String(text) => Some(ConstantValue::String(self.intern_utf16(&text))),
                _ => None,
            });
            Box::new(Field {
                name: file.checked_text(member.name).into(),
                owner: *owner,
                ty: (self.parse_type(&file.checked_text(member.descriptor)))
                    .expect("parsing has checked the descriptor"),
                flags: member.flags,
                constant,
                slot: self
                    .layout(*owner)
                    .iter()
                    .rposition(|&field| field == id)
                    .unwrap_or(usize::MAX),
                missing: false,
            })
        })
    }

    pub fn method(&self, id: MethodId) -> &Method {
        let MemberEntry { owner, index, value } = &self.methods[id.index()];
        value.get_or_init(|| {
            let file = self.file_of(*owner);
            let member = &file.methods[*index];
            let (name, text) =
                (file.checked_text(member.name), file.checked_text(member.descriptor));
            let mut method = (self.describe_method(*owner, &name, &text, member.flags))
                .expect("parsing has checked the descriptor");
            if let Some(signature) = member.signature {
                let declared = descriptor::type_variable_parameters(&file.checked_text(signature));
                // A signature leaves out what the compiler adds: first an enclosing instance or an
                // enum's name and ordinal, and last the variables that a local class captures.
                let added = method.params.len().saturating_sub(declared.len());
                let skipped = if file.outer.is_some() || file.flags.is_enum() {
                    added
                } else {
                    let encloses = |field: &FieldId| self.field(*field).name.starts_with("this$");
                    added.min(self.class(*owner).fields.iter().any(encloses).into())
                };
                for (slot, found) in method.type_variable_params[skipped..].iter_mut().zip(declared)
                {
                    *slot = found;
                }
            }
            Box::new(Method { index: Some(*index), ..method })
        })
    }

    /// The code of a method that a class file declares.
    pub fn bytecode(&self, id: MethodId) -> Option<(&ClassFile, Parsed<Bytecode<'_>>)> {
        let method = self.method(id);
        let index = method.index?;
        let file = self.file_of(method.owner);
        Some((file, file.bytecode(index)?))
    }

    pub(super) fn describe_method(
        &self,
        owner: ClassId,
        name: &str,
        descriptor: &str,
        flags: Flags,
    ) -> Parsed<Method> {
        let (params, returns) = self.parse_descriptor(descriptor)?;
        Ok(Method {
            name: name.into(),
            owner,
            descriptor: descriptor.into(),
            type_variable_params: vec![false; params.len()].into(),
            params: params.into(),
            returns,
            flags,
            missing: false,
            index: None,
        })
    }

    pub(super) fn add_method(&self, method: Method) -> MethodId {
        self.methods.push(MemberEntry::known(method.owner, method));
        MethodId::new(self.methods.len() - 1)
    }

    pub(super) fn add_field(&self, field: Field) -> FieldId {
        self.fields.push(MemberEntry::known(field.owner, field));
        FieldId::new(self.fields.len() - 1)
    }

    /// Makes a synthetic method that belongs to `owner` without being among its `methods`.
    pub fn define_method(
        &self,
        owner: ClassId,
        name: &str,
        params: &[Type],
        returns: Option<Type>,
        flags: Flags,
    ) -> MethodId {
        let parameters: String = params.iter().map(|&ty| self.descriptor(ty)).collect();
        let result = returns.map_or_else(|| "V".into(), |ty| self.descriptor(ty));
        self.add_method(Method {
            name: name.into(),
            owner,
            descriptor: format!("({parameters}){result}").into(),
            params: params.into(),
            returns,
            flags: flags | Flags::SYNTHETIC,
            type_variable_params: vec![false; params.len()].into(),
            missing: false,
            index: None,
        })
    }

    /// Makes a final subclass of `Object`, named `stem` and a number. `members` gets its id and
    /// gives its fields and its methods, made by [`Self::define_method`].
    pub fn define_class(
        &self,
        stem: &str,
        interfaces: &[ClassId],
        members: impl FnOnce(ClassId) -> (Vec<(String, Type, Flags)>, Vec<MethodId>),
    ) -> ClassId {
        // No class file can name this class, because names there have no dots.
        let name = format!("{stem}.{}", self.classes.len());
        let id = self.class_id(&name);
        let (fields, methods) = members(id);
        let mut slots = self.layout(ClassId::OBJECT).len()..;
        let fields = fields.into_iter().map(|(name, ty, flags)| {
            let slot = if flags.is_static() { None } else { slots.next() };
            self.add_field(Field {
                name: name.into(),
                owner: id,
                ty,
                flags: flags | Flags::SYNTHETIC,
                constant: None,
                slot: slot.unwrap_or(usize::MAX),
                missing: false,
            })
        });
        let class = Class {
            display: unqualified(stem).into(),
            flags: Flags::FINAL | Flags::SYNTHETIC,
            interfaces: interfaces.into(),
            fields: fields.collect(),
            methods: methods.into(),
            ..bare_class(&name)
        };
        self.classes[id.index()]
            .class
            .set(class)
            .expect("nothing loads a class before it is defined");
        id
    }

    /// The UTF-16 units, which need not be valid Unicode.
    pub fn string(&self, id: StringId) -> &[u16] {
        &self.strings[id.index()]
    }

    pub fn intern(&self, text: &str) -> StringId {
        self.intern_utf16(&text.encode_utf16().collect::<Vec<_>>())
    }

    pub fn intern_utf16(&self, text: &[u16]) -> StringId {
        *self.string_ids.borrow_mut().entry(text.into()).or_insert_with(|| {
            self.strings.push(text.into());
            StringId::new(self.strings.len() - 1)
        })
    }
}

fn unqualified(name: &str) -> &str {
    name.rsplit_once('/').map_or(name, |(_, simple)| simple)
}

fn bare_class(name: &str) -> Class {
    Class {
        name: name.into(),
        display: unqualified(name).into(),
        flags: Flags::PUBLIC,
        superclass: Some(ClassId::OBJECT),
        interfaces: Box::default(),
        outer: None,
        fields: Box::default(),
        methods: Box::default(),
        element: None,
        origin: Origin::Synthetic,
        missing: None,
        file: None,
    }
}
