//! The walks behind measures and atoms. None recurses, and each visits an object once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::schema::Schema;
use super::snapshot::{ObjectId, Value};
use crate::classpath::FieldId;
use crate::spec::formula::{Order, Via};

/// In the order of the walk.
pub type Visited = IndexSet<ObjectId, FxBuildHasher>;

impl Schema<'_> {
    fn successors(&self, object: ObjectId, via: &Via) -> Vec<Value> {
        match via {
            Some(fields) => fields.iter().filter_map(|&field| self.field(object, field)).collect(),
            // The elements of an array are not fields.
            None if self.snapshot.class_of(object).is_none() => Vec::new(),
            None => self.snapshot.slots(object).to_vec(),
        }
    }

    /// The distinct cells along `next`, and the value at which the walk ended.
    pub fn chain(&self, mut value: Value, next: FieldId) -> (Visited, Value) {
        let mut cells = Visited::default();
        while let Value::Object(object) = value
            && let Some(following) = self.field(object, next)
            && cells.insert(object)
        {
            value = following;
        }
        (cells, value)
    }

    fn closure(&self, root: Value, successors: impl Fn(ObjectId) -> Vec<Value>) -> Visited {
        let (mut met, mut done) = (Visited::from_iter(root.object()), 0);
        while let Some(&object) = met.get_index(done) {
            met.extend(successors(object).into_iter().filter_map(Value::object));
            done += 1;
        }
        met
    }

    /// The root and what it reaches through objects of its own family.
    pub fn cells(&self, root: Value) -> Visited {
        let family = root.object().and_then(|object| self.family(object));
        let is_cell = |value: &Value| value.object().is_some_and(|it| self.family(it) == family);
        self.closure(root, |object| {
            self.successors(object, &None)
                .into_iter()
                .filter(|it| family.is_some() && is_cell(it))
                .collect()
        })
    }

    pub fn reaches(&self, from: Value, to: Value, via: &Via) -> bool {
        let met = self.closure(from, |object| self.successors(object, via));
        from == to || met.iter().any(|&object| self.successors(object, via).contains(&to))
    }

    /// An object on a cycle that can be reached from `root`.
    pub fn cycle(&self, root: Value, via: &Via) -> Option<ObjectId> {
        let mut is_on_path = FxHashMap::default();
        let mut pending = Vec::from_iter(root.object().map(|object| (object, true)));
        while let Some((object, entering)) = pending.pop() {
            match (entering, is_on_path.get(&object)) {
                (false, _) => _ = is_on_path.insert(object, false),
                (true, Some(true)) => return Some(object),
                (true, Some(false)) => {}
                (true, None) => {
                    is_on_path.insert(object, true);
                    pending.push((object, false));
                    let successors = self.successors(object, via).into_iter();
                    pending.extend(successors.filter_map(Value::object).map(|next| (next, true)));
                }
            }
        }
        None
    }

    /// The first cell of a list or a tree whose data is missing or out of order.
    pub fn disorder(&self, root: Value, order: &Order) -> Option<ObjectId> {
        let (mut above, mut next, mut last) = (Vec::new(), root.object(), None);
        loop {
            while let Some(object) = next {
                above.push(object);
                next = order.before.and_then(|before| self.field(object, before)?.object());
            }
            let object = above.pop()?;
            let data = self.number(object, order.data);
            if data.is_none() || data < last || order.strict && data == last {
                return Some(object);
            }
            (last, next) = (data, self.field(object, order.after).and_then(Value::object));
        }
    }
}
