class Node {
    Node next, prev, left, right, parent, express, down, first;
    int data, height, balance;
    boolean red;
    Object item;
}

class Heaps {
    static Node pool;
    static Node spare = new Node();

    static Node observe(Node list, Node ring, Node lasso, Node tree, Node dag, Node none, long n) {
        return list.next;
    }

    static Node change(Node list) {
        for (Node cell = list; cell != null; cell = cell.next) {
            cell.data++;
        }
        pool = new Node();
        pool.next = list.next;
        list.next = null;
        return pool;
    }
}
