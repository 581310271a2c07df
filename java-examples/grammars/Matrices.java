/** Lists of rows that all have the same length. */
public class Matrices {
    static class Row {
        Row down;
        Entry first;
    }

    static class Entry {
        Entry next;
        int value;
    }

    static Row buildPairs(int height) {
        Row top = null;
        for (int i = 0; i < height; i++) {
            Row row = new Row();
            row.first = new Entry();
            row.first.next = new Entry();
            row.down = top;
            top = row;
        }
        return top;
    }

    /** Safe only because the second row is as long as the first. */
    static void copyFirstRowDown(Row top) {
        if (top == null || top.down == null) {
            return;
        }
        Entry below = top.down.first;
        for (Entry entry = top.first; entry != null; entry = entry.next) {
            below.value = entry.value;
            below = below.next;
        }
    }

    static void addColumn(Row top) {
        for (Row row = top; row != null; row = row.down) {
            Entry entry = new Entry();
            entry.next = row.first;
            row.first = entry;
        }
    }

    static Row flip(Row top) {
        Row flipped = null;
        while (top != null) {
            Row down = top.down;
            top.down = flipped;
            flipped = top;
            top = down;
        }
        return flipped;
    }

    /** Faulty: the last row gets no entry. */
    static void addColumnStoppingEarly(Row top) {
        for (Row row = top; row != null && row.down != null; row = row.down) {
            Entry entry = new Entry();
            entry.next = row.first;
            row.first = entry;
        }
    }

    /** Faulty: the rows may be empty. */
    static void dropColumn(Row top) {
        for (Row row = top; row != null; row = row.down) {
            row.first = row.first.next;
        }
    }
}
