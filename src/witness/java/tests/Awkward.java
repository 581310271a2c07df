// Names and declarations that a careless witness would trip over.

class String { }

class List {
    List next;
    private final short s\u00e9 = new java.util.Random().nextBoolean() ? (short) 0 : (short) 0;
}

class Witness extends List {
    List next;
}

record Cells(Cells next, char letter, double weight) { }

enum Colour { RED }

class Awkward {
    static final Cells ROOT = new Cells(null, 'r', 0);

    int run(List result, Cells args, List[] array, boolean[] flags, Colour colour, CharSequence a, CharSequence b) {
        boolean arrived = array[1] == result && flags[0] && colour == Colour.RED && args.weight() == -0.5;
        return arrived && ROOT == args && a.toString().compareTo(b.toString()) < 0 ? 1 : 0;
    }
}

class Overriding extends Awkward {
    @Override
    int run(List result, Cells args, List[] array, boolean[] flags, Colour colour, CharSequence a, CharSequence b) {
        return 2;
    }
}
