package referee;

import java.lang.reflect.Field;

/** A state, as a formula reads it. */
interface Heap {
    /** What {@link #variable} gives for a name that is no variable. */
    Object ABSENT = new Object();

    Object variable(String name);

    /** The owner of a static field is null. */
    Object read(Object owner, Field field);

    /** A read by a shape that accepts one value only. An input under construction takes it. */
    default Object expect(Object owner, Field field, Object value) {
        return read(owner, field);
    }
}
