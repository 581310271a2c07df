package referee;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Parameter;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** What is checked: a class, its method unless in class mode, and the classes of its package. */
record Subject(Class<?> type, Method method, List<Class<?>> classes, Map<Class<?>, List<Class<?>>> instances) {
    static Subject type(Loader loader, String name) throws ClassNotFoundException {
        Class<?> type = Class.forName(name, true, loader);
        return new Subject(type, null, loader.classesOf(type.getPackageName()), new HashMap<>());
    }

    static Subject method(Loader loader, String name) throws ReflectiveOperationException {
        Method method = declared(loader, name);
        Subject owner = type(loader, method.getDeclaringClass().getName());
        return new Subject(owner.type, method, owner.classes, owner.instances);
    }

    static Method declared(Loader loader, String name) throws ReflectiveOperationException {
        int dot = name.lastIndexOf('.');
        for (Method method : loader.loadClass(name.substring(0, dot)).getDeclaredMethods()) {
            if (method.getName().equals(name.substring(dot + 1))) {
                method.setAccessible(true);
                return method;
            }
        }
        throw new NoSuchMethodException(name);
    }

    /** `this` and the parameters, with their types. */
    Map<String, Class<?>> variables() {
        Map<String, Class<?>> variables = new LinkedHashMap<>();
        if (!Modifier.isStatic(method.getModifiers())) {
            variables.put("this", type);
        }
        for (Parameter parameter : method.getParameters()) {
            variables.put(parameter.getName(), parameter.getType());
        }
        return variables;
    }

    /** The classes of which a variable of the type can hold an instance. */
    List<Class<?>> instancesOf(Class<?> declared) {
        return instances.computeIfAbsent(declared, key -> classes.stream()
            .filter(it -> key != Object.class && key.isAssignableFrom(it))
            .filter(it -> !Modifier.isAbstract(it.getModifiers()) && !it.isEnum()).toList());
    }

    /** The static fields of the package, whose classes a read initialises. */
    List<Field> statics() {
        return classes.stream().flatMap(owner -> Fields.statics(owner).stream()).toList();
    }
}
