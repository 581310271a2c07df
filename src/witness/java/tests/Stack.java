package com.example;

public class Stack<T> {
    private static final class Entry {
        Entry next;
    }

    private Entry top;
    private int size;

    public void push(T item) {
        Entry entry = new Entry();
        entry.next = top;
        top = entry;
        size++;
    }

    public void pop() {
        if (true /* fault */ || top != null) {
            size--;
        }
        if (top == null) {
            throw new IllegalStateException();
        }
        top = top.next;
    }
}
