/** Trees whose inner cells have two children, and whose leaves are linked from left to right. */
public class LinkedLeaves {
    static class Cell {
        Cell left;
        Cell right;
        Cell next;
    }

    /** A tree that leans to the right: each step puts a new leaf in front. */
    static Cell build(int steps) {
        Cell root = new Cell();
        Cell first = root;
        for (int i = 0; i < steps; i++) {
            Cell leaf = new Cell();
            leaf.next = first;
            first = leaf;
            Cell inner = new Cell();
            inner.left = leaf;
            inner.right = root;
            root = inner;
        }
        return root;
    }

    static Cell firstLeaf(Cell root) {
        Cell cur = root;
        while (cur.left != null) {
            cur = cur.left;
        }
        return cur;
    }

    /** Inner cells have both children, so the test of `left` guards the step to the right. */
    static Cell lastLeaf(Cell root) {
        Cell cur = root;
        while (cur.left != null) {
            cur = cur.right;
        }
        return cur;
    }

    /** No leaf points to the first one, so it can become an inner cell. */
    static void splitFirstLeaf(Cell root) {
        Cell leaf = firstLeaf(root);
        leaf.left = new Cell();
        leaf.right = new Cell();
        leaf.left.next = leaf.right;
        leaf.right.next = leaf.next;
        leaf.next = null;
    }

    /** Faulty: the leaf before the last one still points to what is now an inner cell. */
    static void splitLastLeaf(Cell root) {
        Cell leaf = lastLeaf(root);
        leaf.left = new Cell();
        leaf.right = new Cell();
        leaf.left.next = leaf.right;
    }
}
