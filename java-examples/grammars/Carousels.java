/** A list of carousels, each of which owns a ring of seats. */
public class Carousels {
    static class Carousel {
        Carousel next;
        Seat ring;
    }

    static class Seat {
        Seat link;
    }

    static Carousel build(int carousels, int seats) {
        Carousel head = null;
        for (int i = 0; i < carousels; i++) {
            Seat first = new Seat();
            first.link = first;
            for (int j = 1; j < seats; j++) {
                Seat seat = new Seat();
                seat.link = first.link;
                first.link = seat;
            }
            Carousel carousel = new Carousel();
            carousel.ring = first;
            carousel.next = head;
            head = carousel;
        }
        return head;
    }

    static int countSeats(Carousel head) {
        int seats = 0;
        for (Carousel cur = head; cur != null; cur = cur.next) {
            Seat seat = cur.ring;
            do {
                seats++;
                seat = seat.link;
            } while (seat != cur.ring);
        }
        return seats;
    }

    static void turnAll(Carousel head) {
        for (Carousel cur = head; cur != null; cur = cur.next) {
            cur.ring = cur.ring.link;
        }
    }

    /** Splices the ring of the second carousel into that of the first. */
    static void mergeFirstTwo(Carousel head) {
        if (head == null || head.next == null) {
            return;
        }
        Seat mine = head.ring;
        Seat other = head.next.ring;
        Seat after = mine.link;
        mine.link = other.link;
        other.link = after;
        head.next = head.next.next;
    }

    /** Faulty: the second carousel stays in the list, so two carousels own one ring. */
    static void mergeKeepingSecond(Carousel head) {
        if (head == null || head.next == null) {
            return;
        }
        Seat mine = head.ring;
        Seat other = head.next.ring;
        Seat after = mine.link;
        mine.link = other.link;
        other.link = after;
    }

    /** Faulty: in a ring of one seat, the seat that is taken out is the one that stays. */
    static void removeSeats(Carousel head) {
        for (Carousel cur = head; cur != null; cur = cur.next) {
            Seat gone = cur.ring.link;
            cur.ring.link = gone.link;
            gone.link = null;
        }
    }
}
