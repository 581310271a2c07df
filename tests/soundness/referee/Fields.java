package referee;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Reflection on the classes under test. The objects of the JDK have no fields here. */
final class Fields {
    private static final ClassValue<List<Field>> LAYOUTS = new ClassValue<>() {
        @Override
        protected List<Field> computeValue(Class<?> type) {
            List<Field> fields = new ArrayList<>();
            for (Class<?> it = type; it != null && isUnderTest(it); it = it.getSuperclass()) {
                fields.addAll(declared(it, false));
            }
            return fields;
        }
    };
    private static Object unsafe;
    private static Method allocate;

    private static boolean isUnderTest(Class<?> type) {
        return type.getClassLoader() instanceof Loader;
    }

    private static List<Field> declared(Class<?> type, boolean statics) {
        List<Field> fields = Arrays.stream(type.getDeclaredFields())
            .filter(field -> Modifier.isStatic(field.getModifiers()) == statics).toList();
        fields.forEach(field -> field.setAccessible(true));
        return fields;
    }

    static List<Field> of(Object object) {
        return LAYOUTS.get(object.getClass());
    }

    static List<Field> statics(Class<?> type) {
        return declared(type, true).stream().filter(field -> !field.isSynthetic()).toList();
    }

    /** Null if the object has no such field. */
    static Field named(Object object, String name) {
        for (Field field : of(object)) {
            if (field.getName().equals(name)) {
                return field;
            }
        }
        return null;
    }

    static Object get(Object object, Field field) {
        try {
            return field.get(object);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException(e);
        }
    }

    static void set(Object object, Field field, Object value) {
        try {
            field.set(object, value);
        } catch (IllegalAccessException e) {
            throw new IllegalStateException(e);
        }
    }

    /** An object on which no constructor has run. */
    static Object allocate(Class<?> type) {
        try {
            if (unsafe == null) {
                Field instance = Class.forName("sun.misc.Unsafe").getDeclaredField("theUnsafe");
                instance.setAccessible(true);
                unsafe = instance.get(null);
                allocate = unsafe.getClass().getMethod("allocateInstance", Class.class);
            }
            return allocate.invoke(unsafe, type);
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }
}
