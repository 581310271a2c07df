class Node {
    Node next;
    Object item;
    int data;
}
