// The table of all designs, and selecting a design from any row or card that names one.

function setUpDesignTable(data, store) {
  const { front } = data;
  const figures = data.measures.filter((measure) => !measure.partial).map((measure) =>
    numberColumn(heading(measure), (row) => shown(measure, valueOf(front, measure, row)), measure.decimals));
  const columns = [
    {
      title: "Design",
      value: (row) => data.idOf(row),
      text: (row) => el("button", { type: "button", className: "link" }, data.idOf(row)),
    },
    ...figures,
    { title: "Found by", value: (row) => front.values.found_by[row].replaceAll("+", ", ") },
  ];
  const decorate = (tr, row) => {
    tr.dataset.row = row;
    tr.lastChild.title = tr.lastChild.textContent;
    tr.setAttribute("aria-current", row === store.state.selected);
  };
  const table = new PagedTable(byId("designs"), columns, { decorate });
  const download = byId("download-designs");
  download.onclick = () => downloadDesigns(data, table.items);
  store.watch(["passing"], ({ passing, selected }) => {
    table.show(passing);
    table.reveal(selected);
    byId("all-status").textContent = filterStatus(data, passing);
    download.disabled = !passing.length;
  });
  store.watch(["selected"], ({ selected }) => table.reveal(selected));
}

function setUpSelection(store) {
  document.addEventListener("click", ({ target }) => {
    const holder = target.closest("[data-row]");
    if (!holder) return;
    store.set({ selected: Number(holder.dataset.row) });
    // The row selects in place; the design's own link also goes to its map.
    if (target.matches(".link")) {
      byId("map").focus({ preventScroll: true });
      byId("design").scrollIntoView({ block: "nearest" });
    }
  });
  store.watch(["selected"], ({ selected }) => {
    for (const holder of document.querySelectorAll("[data-row]")) {
      holder.setAttribute("aria-current", Number(holder.dataset.row) === selected);
    }
  });
}
