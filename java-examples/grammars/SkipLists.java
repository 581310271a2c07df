/** Skip lists of two levels. A tower skips to the next tower, or to null; a plain cell has no skip. */
public class SkipLists {
    static class Cell {
        Cell next;
        Cell skip;
        int key;
    }

    /** Builds from the back, with `gap` plain cells after each tower. */
    static Cell build(int towers, int gap) {
        Cell head = null;
        for (int i = 0; i < towers; i++) {
            Cell run = head;
            for (int j = 0; j < gap; j++) {
                Cell plain = new Cell();
                plain.next = run;
                run = plain;
            }
            Cell tower = new Cell();
            tower.next = run;
            tower.skip = head;
            head = tower;
        }
        return head;
    }

    /** The last cell whose key is at most `key`, or the head. */
    static Cell floor(Cell head, int key) {
        Cell tower = head;
        while (tower.skip != null && tower.skip.key <= key) {
            tower = tower.skip;
        }
        Cell cur = tower;
        while (cur.next != tower.skip && cur.next.key <= key) {
            cur = cur.next;
        }
        return cur;
    }

    static void insert(Cell head, int key, boolean tall) {
        Cell tower = head;
        while (tower.skip != null && tower.skip.key <= key) {
            tower = tower.skip;
        }
        Cell cur = tower;
        while (cur.next != tower.skip && cur.next.key <= key) {
            cur = cur.next;
        }
        Cell cell = new Cell();
        cell.key = key;
        cell.next = cur.next;
        cur.next = cell;
        if (tall) {
            cell.skip = tower.skip;
            tower.skip = cell;
        }
    }

    /** Faulty: if the cell is a tower, the head still skips to it. */
    static void removeSecond(Cell head) {
        if (head.next != null) {
            head.next = head.next.next;
        }
    }
}
