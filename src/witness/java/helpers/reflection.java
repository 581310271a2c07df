//: make
/** An object on which no constructor has run. */
static Object make(String className) {
    try {
        Method allocate = unsafe().getClass().getMethod("allocateInstance", Class.class);
        return allocate.invoke(unsafe(), type(className));
    } catch (ReflectiveOperationException e) {
        throw cannotRun(e.getCause() == null ? e : e.getCause());
    }
}

//: array
static Object[] array(String elementClass, int length) {
    return (Object[]) Array.newInstance(type(elementClass), length);
}

//: set
static void set(Object object, String name, Object value) {
    try {
        field(object.getClass(), name).set(object, value);
    } catch (ReflectiveOperationException | RuntimeException e) {
        throw cannotRun("cannot set the field " + name + ": " + e);
    }
}

//: setFinal
/** Reflection does not write the fields of a record. */
static void setFinal(Object object, String name, Object value) {
    try {
        Field field = field(object.getClass(), name);
        trusted().findSetter(field.getDeclaringClass(), field.getName(), field.getType()).invoke(object, value);
    } catch (Throwable e) {
        throw cannotRun("cannot set the field " + name + ": " + e);
    }
}

//: setStatic
static void setStatic(String className, String name, Object value) {
    try {
        field(type(className), name).set(null, value);
    } catch (ReflectiveOperationException | RuntimeException | LinkageError e) {
        throw cannotRun("cannot set the field " + name + ": " + e);
    }
}

//: setStaticFinal
static void setStaticFinal(String className, String name, Object value) {
    try {
        Class<?> owner = type(className);
        trusted().findStaticSetter(owner, name, field(owner, name).getType()).invoke(value);
    } catch (Throwable e) {
        throw cannotRun("cannot set the field " + name + ": " + e);
    }
}

//: get
/** Undefined on a path through null, and for an object without such a field. */
static Object get(Object object, String name) {
    Field field = object == null || object == UNDEFINED ? null : field(object.getClass(), name);
    return field == null ? UNDEFINED : read(object, field);
}

//: getStatic
static Object getStatic(String className, String name) {
    Field field = field(type(className), name);
    if (field == null) {
        throw cannotRun(className + " has no field " + name);
    }
    return read(null, field);
}

//: read
static Object read(Object object, Field field) {
    try {
        return field.get(object);
    } catch (IllegalAccessException | LinkageError e) {
        throw cannotRun(e);
    }
}

//: read for old
static Object read(Object object, Field field) {
    if (Entry.looking && object != null) {
        return Entry.fields.getOrDefault(object, Map.of()).getOrDefault(field, UNDEFINED);
    }
    try {
        return field.get(object);
    } catch (IllegalAccessException | LinkageError e) {
        throw cannotRun(e);
    }
}

//: field
/** A field that another one hides is named with its class in front. */
static Field field(Class<?> type, String name) {
    for (Class<?> owner = type; owner != null; owner = owner.getSuperclass()) {
        for (Field field : owner.getDeclaredFields()) {
            if (name.equals(field.getName()) || name.equals(owner.getName() + "." + field.getName())) {
                return open(field);
            }
        }
    }
    return null;
}

//: construct
static Object construct(String className, String parameters, Object... arguments) throws Throwable {
    try {
        return find(type(className).getDeclaredConstructors(), className + parameters).newInstance(arguments);
    } catch (InvocationTargetException e) {
        throw e.getCause();
    } catch (ReflectiveOperationException | RuntimeException e) {
        throw cannotRun(e);
    }
}

//: callStatic
static Object callStatic(String className, String signature, Object... arguments) throws Throwable {
    return call(null, className, signature, arguments);
}

//: call
static Object call(Object receiver, String className, String signature, Object... arguments) throws Throwable {
    try {
        return find(type(className).getDeclaredMethods(), signature).invoke(receiver, arguments);
    } catch (InvocationTargetException e) {
        throw e.getCause();
    } catch (ReflectiveOperationException | RuntimeException e) {
        throw cannotRun(e);
    }
}

//: callExactly
/** Runs this very method, though the class of the receiver overrides it. */
static Object callExactly(Object receiver, String className, String signature, Object... arguments)
        throws Throwable {
    Method method = find(type(className).getDeclaredMethods(), signature);
    return trusted().unreflectSpecial(method, method.getDeclaringClass()).asFixedArity()
        .bindTo(receiver).invokeWithArguments(arguments);
}

//: find
static <T extends Executable> T find(T[] candidates, String signature) {
    T found = null;
    for (T candidate : candidates) {
        String parameters = Arrays.stream(candidate.getParameterTypes())
            .map(Class::getTypeName).collect(Collectors.joining(", ", "(", ")"));
        if (signature.equals(candidate.getName() + parameters) && (found == null || found.isSynthetic())) {
            found = candidate;
        }
    }
    if (found == null) {
        throw cannotRun("there is no " + signature);
    }
    return open(found);
}

//: type
static Class<?> type(String className) {
    try {
        return Class.forName(className, false, ClassLoader.getSystemClassLoader());
    } catch (ClassNotFoundException | LinkageError e) {
        throw cannotRun(e + "; pass the classes with -cp");
    }
}

//: open
static <T extends AccessibleObject> T open(T member) {
    if (!member.trySetAccessible()) {
        throw cannotRun("cannot access " + member);
    }
    return member;
}

//: open for jdk
/** Does for a class of the JDK what --add-opens would. */
static <T extends AccessibleObject & Member> T open(T member) {
    if (!member.trySetAccessible()) {
        try {
            Class<?> owner = member.getDeclaringClass();
            trusted().findVirtual(Module.class, "implAddOpens", MethodType.methodType(void.class, String.class))
                .invoke(owner.getModule(), owner.getPackageName());
            member.setAccessible(true);
        } catch (Throwable e) {
            throw cannotRun(e);
        }
    }
    return member;
}

//: trusted
/** The JDK's own lookup, to which nothing is private or final. */
static MethodHandles.Lookup trusted() throws ReflectiveOperationException {
    MethodHandles.lookup();
    Field lookup = MethodHandles.Lookup.class.getDeclaredField("IMPL_LOOKUP");
    Class<?> type = unsafe().getClass();
    Object base = type.getMethod("staticFieldBase", Field.class).invoke(unsafe(), lookup);
    Object offset = type.getMethod("staticFieldOffset", Field.class).invoke(unsafe(), lookup);
    return (MethodHandles.Lookup) type.getMethod("getObject", Object.class, long.class).invoke(unsafe(), base, offset);
}

//: unsafe
static Object unsafe() throws ReflectiveOperationException {
    Field instance = Class.forName("sun.misc.Unsafe").getDeclaredField("theUnsafe");
    instance.setAccessible(true);
    return instance.get(null);
}
