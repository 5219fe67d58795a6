// Zooming and panning an element by mouse, touch and keyboard. A position is drawn at `position * zoom + shift`.
//
//   const view = new Viewport(element, { onChange: redraw, onClick: (x, y) => …, onHover: (x, y) => … });

const LEAST_ZOOM = 1 / 4,
  MOST_ZOOM = 200,
  DRAG = 5,
  STEP = 60;
const PANS = { ArrowLeft: [STEP, 0], ArrowRight: [-STEP, 0], ArrowUp: [0, STEP], ArrowDown: [0, -STEP] };

export class Viewport {
  zoom = 1;
  shift = [0, 0];
  #pointers = new Map();
  #travelled = 0;

  constructor(element, { onChange, onClick, onHover }) {
    Object.assign(this, { element, onChange });
    const on = (name, act) => element.addEventListener(name, act, { passive: false });
    on("wheel", (event) => {
      if (event.deltaY >= 0 && this.zoom <= 1) return; // the page scrolls instead
      event.preventDefault();
      this.zoomBy(2 ** (-event.deltaY / (event.deltaMode ? 8 : 250)), this.#where(event));
    });
    on("pointerdown", (event) => {
      if (event.button) return;
      if (!this.#pointers.size) this.#travelled = 0;
      this.#pointers.set(event.pointerId, this.#where(event));
      element.setPointerCapture(event.pointerId);
    });
    on("pointermove", (event) =>
      this.#pointers.has(event.pointerId) ? this.#drag(event) : onHover(...this.#where(event)),
    );
    on("pointercancel", (event) => this.#pointers.delete(event.pointerId));
    on(
      "pointerup",
      (event) =>
        this.#pointers.delete(event.pointerId) && this.#travelled < DRAG && onClick(...this.#where(event)),
    );
    on("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (event.key in PANS) this.panBy(...PANS[event.key]);
      else if ("+=-".includes(event.key)) this.zoomBy(event.key === "-" ? 1 / 2 : 2);
      else if (event.key === "0") this.reset();
      else return;
      event.preventDefault();
    });
  }

  #where(event) {
    const { left, top } = this.element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  #drag(event) {
    const was = this.#pointers.get(event.pointerId),
      now = this.#where(event);
    const [, other] = [...this.#pointers].find(([id]) => id !== event.pointerId) ?? [];
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    this.#pointers.set(event.pointerId, now);
    this.#travelled += apart(was, now);
    if (other) this.zoomBy(apart(now, other) / (apart(was, other) || 1), other);
    else if (this.#travelled >= DRAG) this.panBy(now[0] - was[0], now[1] - was[1]);
  }

  zoomBy(factor, [x, y] = [this.element.clientWidth / 2, this.element.clientHeight / 2]) {
    const zoom = Math.min(MOST_ZOOM, Math.max(LEAST_ZOOM, this.zoom * factor)),
      ratio = zoom / this.zoom;
    if (zoom <= 1 && this.zoom > 1) this.reset();
    else this.set(zoom, [x + ratio * (this.shift[0] - x), y + ratio * (this.shift[1] - y)]);
  }

  panBy(dx, dy) {
    this.set(this.zoom, [this.shift[0] + dx, this.shift[1] + dy]);
  }

  reset() {
    this.set(1, [0, 0]);
  }

  set(zoom, shift) {
    Object.assign(this, { zoom, shift });
    this.element.style.touchAction = zoom > 1 ? "none" : "";
    this.onChange();
  }
}
