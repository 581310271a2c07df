class Node {
    Node next, prev, left, right, parent, express, skip, down, first, ring, link;
    int data, height, balance;
    boolean black;
    Integer boxed;
    double weight;
    int[] slots;
}

class Base {
    Base next;
    int key;
}

class Sub extends Base {
    Base prev;
}

class Wide {
    Narrow next;
}

class Narrow extends Wide { }

abstract class Item { }

class Apple extends Item {
    Item succ;
}

class Pear extends Item {
    Item succ;
}

class Shelf {
    Shelf next;
    Base ring;
}

class Cells {
    static final int LIMIT = 7;
    static Node pool;
    Node head;
    int size;
    boolean open;

    Node walk(Node x, Node y, int n) {
        Node cur = x;
        Node head = y;
        return cur == null ? head : cur;
    }

    static void classes(Base base, Sub sub, Narrow narrow, Item item, Shelf shelf, Object any) { }
}
