package referee;

import java.lang.reflect.Field;
import java.util.Map;

/** The real objects as they are now. */
record Live(Map<String, Object> variables) implements Heap {
    @Override
    public Object variable(String name) {
        return variables.getOrDefault(name, ABSENT);
    }

    @Override
    public Object read(Object owner, Field field) {
        return Fields.get(owner, field);
    }
}
