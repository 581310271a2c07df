// The paths of arrows and tentacles between boxes that have been placed.

import { BARE, HEADER, type Box, type Layout } from "./layout";

type Point = [x: number, y: number];
/** A cubic Bézier curve. */
export type Curve = [Point, Point, Point, Point];

export function pointer(from: Box, y: number, to: Box, layout: Layout, isTree: boolean): Curve {
  const [left, right, middle] = [from.x, from.x + from.width, from.x + from.width / 2];
  const [toRight, toMiddle, toBottom] = [to.x + to.width, to.x + to.width / 2, to.y + to.height];
  const toY = to.y + (to.height === BARE ? BARE : HEADER) / 2;
  if (from === to)
    return [
      [right, y],
      [right + 30, y],
      [right + 30, toY - 4],
      [right, toY - 4],
    ];
  if (layout.downward) {
    const side = toMiddle < middle - 1 ? -1 : 1;
    const x = side < 0 ? left : right;
    if (to.y > from.y + from.height) {
      const bend = side * Math.max(16, side * (toMiddle - x));
      return [
        [x, y],
        [x + bend, y],
        [toMiddle, to.y - 24],
        [toMiddle, to.y],
      ];
    }
    if (toBottom < from.y) {
      const end = toMiddle - (to.height === BARE ? 0 : side * 12);
      const bend = side * Math.max(24, side * (end - x));
      return [
        [x, y],
        [x + bend, y],
        [end, toBottom + 24],
        [end, toBottom],
      ];
    }
  }
  const isRow = Math.abs(to.y - from.y) < HEADER;
  if (to.x > right) {
    if (isRow && !isTree && to.x - right > 90) {
      const low = Math.max(from.y + from.height, toBottom) + 34;
      return [
        [right, y],
        [right + 40, low],
        [toMiddle - 30, low],
        [toMiddle - 6, toBottom],
      ];
    }
    const half = (right + to.x) / 2;
    return [
      [right, y],
      [half, y],
      [half, toY],
      [to.x, toY],
    ];
  }
  if (toRight < left) {
    if (isRow && left - toRight > 90) {
      const low = Math.max(from.y + from.height, toBottom) + 34;
      return [
        [left, y],
        [left - 40, low],
        [toMiddle + 30, low],
        [toMiddle + 6, toBottom],
      ];
    }
    const [half, end] = [(left + toRight) / 2, to.height === BARE ? toY + 4 : toBottom - 5];
    return [
      [left, y],
      [half, y],
      [half, end],
      [toRight, end],
    ];
  }
  const out = Math.max(right, toRight) + 36;
  return [
    [right, y],
    [out, y],
    [out, toY],
    [toRight, toY],
  ];
}

/** Between the facing sides of the two boxes, bowed if other nodes may lie in between. */
export function tentacle(from: Box, to: Box, layout: Layout, isTree: boolean): Curve {
  const middle = (box: Box) => box.x + box.width / 2;
  const level = (box: Box) => box.y + (box.height === BARE ? BARE : HEADER) / 2;
  const bottom = (box: Box) => box.y + box.height;
  if (layout.downward && (to.y > bottom(from) || bottom(to) < from.y)) {
    if (!isTree && bottom(to) < from.y) return pointer(from, level(from), to, layout, false);
    const [y, end] = to.y > from.y ? [bottom(from), to.y] : [from.y, bottom(to)];
    const half = (y + end) / 2;
    return [
      [middle(from), y],
      [middle(from), half],
      [middle(to), half],
      [middle(to), end],
    ];
  }
  if (!isTree) {
    const low = Math.max(bottom(from), bottom(to)) + 40;
    return [
      [middle(from), bottom(from)],
      [middle(from), low],
      [middle(to), low],
      [middle(to), bottom(to)],
    ];
  }
  const [x, end] = to.x > from.x ? [from.x + from.width, to.x] : [from.x, to.x + to.width];
  const half = (x + end) / 2;
  return [
    [x, level(from)],
    [half, level(from)],
    [half, level(to)],
    [end, level(to)],
  ];
}

export function path([start, ...rest]: Curve): string {
  return `M${start.join(" ")}C${rest.flat().join(" ")}`;
}

export function along([a, b, c, d]: Curve, t: number): Point {
  const u = 1 - t;
  const at = (i: 0 | 1) =>
    u ** 3 * a[i] + 3 * u * u * t * b[i] + 3 * u * t * t * c[i] + t ** 3 * d[i];
  return [at(0), at(1)];
}

/** From the left or right half of a tree node's last row: downward, or around to a node above. */
export function branch(from: Box, side: number, y: number, to: Box): Curve {
  const [middle, toMiddle, bottom] = [
    from.x + from.width / 2,
    to.x + to.width / 2,
    from.y + from.height,
  ];
  if (to.y > bottom) {
    const [x, half] = [middle + (side * from.width) / 4, (bottom + to.y) / 2];
    return [
      [x, bottom],
      [x, half],
      [toMiddle, half],
      [toMiddle, to.y],
    ];
  }
  const [x, toY] = [middle + (side * from.width) / 2, to.y + HEADER / 2];
  const face = side * (toMiddle - x) > to.width / 2 ? -side : side;
  const end = toMiddle + (face * to.width) / 2;
  return [
    [x, y],
    [x + side * 40, y],
    [end + face * 40, toY],
    [end, toY],
  ];
}
