package referee;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** Counts the runs, and for each property those that break it. Safety comes first. */
final class Tally {
    private static final String TERMINATION = "F terminated";
    /** They are slow, and more of them say nothing new. */
    private static final int MAX_ENDLESS = 25;
    /** Only rare failures are of interest, so a formula is dropped after so many. */
    private static final int MAX_FAILURES = 40;

    private static final class Property {
        Formula formula;
        int failures;
        String example = "";

        void fail(Supplier<String> input) {
            if (failures++ == 0) {
                example = input.get();
            }
        }
    }

    private final List<Property> properties = new ArrayList<>(List.of(new Property()));
    private int runs;
    private int endless;

    Tally(List<String> texts) {
        for (String text : texts) {
            Property property = new Property();
            property.formula = text.equals(TERMINATION) ? null : Formula.parse(text);
            properties.add(property);
        }
    }

    boolean wantsMore() {
        return endless < MAX_ENDLESS;
    }

    /** The state is null where the formulas need not hold. */
    void count(Ending ending, Evaluator state, Supplier<String> input) {
        runs++;
        endless += ending.isEndless() ? 1 : 0;
        boolean counts = !ending.isEndless() && Fuel.wasShort();
        if (counts && ending.isUnsafe()) {
            properties.get(0).fail(() -> input.get() + " throws " + ending.thrown());
        }
        for (Property property : properties.subList(1, properties.size())) {
            boolean isDue = counts && state != null && property.failures < MAX_FAILURES;
            if (property.formula == null ? ending.isEndless() : isDue && !state.holds(property.formula)) {
                property.fail(input);
            }
        }
    }

    @Override
    public String toString() {
        StringBuilder line = new StringBuilder().append(runs).append('\t').append(endless);
        properties.forEach(it -> line.append('\t').append(it.failures).append('\t').append(it.example));
        return line.toString();
    }
}
