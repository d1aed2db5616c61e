// What the reader has chosen. Designs are known by their row in the front.

class Store {
  constructor(state) {
    this.state = state;
    this.watchers = [];
  }

  set(changes) {
    Object.assign(this.state, changes);
    for (const { keys, react } of this.watchers) {
      if (keys.some((key) => key in changes)) react(this.state);
    }
  }

  /** Call `react(state)` now, and whenever one of `keys` is set. */
  watch(keys, react) {
    this.watchers.push({ keys, react });
    react(this.state);
  }

  /** Select the next or previous design among those that pass the filters. */
  step(forward) {
    const { passing, selected } = this.state;
    const row = forward ? passing.find((r) => r > selected) : passing.findLast((r) => r < selected);
    if (row !== undefined) this.set({ selected: row });
  }
}
