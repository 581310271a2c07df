package referee;

import java.lang.reflect.Field;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;

/** Method mode: runs the method on each skeleton, the small ones first, with several sets of data. */
record MethodRuns(Subject subject, String requires, Tally tally) {
    private static final int RUNS = 300;

    void run() throws ReflectiveOperationException {
        List<Field> statics = subject.statics();
        Skeletons skeletons = new Skeletons(subject, Formula.parse(requires), statics);
        List<Skeletons.Skeleton> all = skeletons.all();
        Random random = new Random(1);
        for (Skeletons.Skeleton skeleton : all) {
            for (int round = 0; round <= RUNS / all.size() && tally.wantsMore(); round++) {
                Input input = skeletons.build(skeleton);
                if (input != null) {
                    runOn(input.complete(random), statics);
                }
            }
        }
    }

    private void runOn(Map<String, Object> variables, List<Field> statics) throws ReflectiveOperationException {
        Snapshot entry = new Snapshot(variables, statics);
        Object[] arguments = variables.values().stream().skip(variables.containsKey("this") ? 1 : 0).toArray();
        Ending ending = Ending.of(() -> subject.method().invoke(variables.get("this"), arguments));
        Map<String, Object> atExit = new LinkedHashMap<>(variables);
        atExit.put("return", ending.result());
        Evaluator exit = ending.thrown() == null ? new Evaluator(new Live(atExit), entry, statics) : null;
        tally.count(ending, exit, entry::toString);
        entry.restore();
    }
}
