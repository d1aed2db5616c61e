// A long table, sorted by any column and shown a page at a time.

const collator = new Intl.Collator("en", { numeric: true });

class PagedTable {
  /**
   * A column is {title, value(item), text(item), numeric}; `value` is what it sorts by.
   * `decorate(tr, item)` may add to each row.
   */
  constructor(holder, columns, { pageSize = 12, decorate = () => {} } = {}) {
    Object.assign(this, { columns, pageSize, decorate, items: [], page: 0, sorted: null });
    const titles = columns.map((column) => button(column.title, () => this.sortBy(column)));
    this.head = tableRow(columns, titles, "th");
    this.body = el("tbody");
    this.place = el("span");
    this.back = button("Previous", () => this.turnTo(this.page - 1));
    this.next = button("Next", () => this.turnTo(this.page + 1));
    this.pager = el("div", { className: "pager" }, this.place, this.back, this.next);
    const table = el("table", {}, el("thead", {}, this.head), this.body);
    holder.replaceChildren(el("div", { className: "scroll" }, table), this.pager);
  }

  show(items) {
    this.items = this.sorted ? this.inOrder(items) : items;
    this.turnTo(this.page);
  }

  /** Turn to the page that holds `item`, if any does. */
  reveal(item) {
    const place = this.items.indexOf(item);
    this.turnTo(place < 0 ? this.page : Math.floor(place / this.pageSize));
  }

  sortBy(column) {
    this.sign = this.sorted === column ? -this.sign : 1;
    [this.sorted, this.page] = [column, 0];
    this.columns.forEach((each, i) => {
      const order = this.sign > 0 ? "ascending" : "descending";
      this.head.cells[i].setAttribute("aria-sort", each === column ? order : "none");
    });
    this.show(this.items);
  }

  /** Missing values come last, whichever way the sort goes. */
  inOrder(items) {
    const compare = (a, b) => {
      if (a == null || b == null) return (a == null) - (b == null);
      return this.sign * (typeof a === "number" ? a - b : collator.compare(a, b));
    };
    const keyed = items.map((item) => [this.sorted.value(item), item]);
    return keyed.sort(([a], [b]) => compare(a, b)).map(([, item]) => item);
  }

  turnTo(page) {
    const { columns, items, pageSize } = this;
    const last = Math.max(0, Math.ceil(items.length / pageSize) - 1);
    this.page = clamp(page, 0, last);
    const first = this.page * pageSize;
    const visible = items.slice(first, first + pageSize);
    this.body.replaceChildren(...visible.map((item) => {
      const row = tableRow(columns, columns.map((column) => (column.text ?? column.value)(item)));
      this.decorate(row, item);
      return row;
    }));
    const [from, to, all] = [first + 1, first + visible.length, items.length].map((n) => fixed(n, 0));
    this.place.textContent = `${from}–${to} of ${all}`;
    [this.back.disabled, this.next.disabled] = [this.page === 0, this.page === last];
    this.pager.hidden = last === 0;
  }
}

/** A column of numbers. `format` is `fixed` or `signed`. */
function numberColumn(title, value, decimals, format = fixed) {
  return { title, value, text: (item) => format(value(item), decimals), numeric: true };
}
