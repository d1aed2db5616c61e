// How each search's hypervolume grew.

function setUpConvergence({ convergence: curves }) {
  const canvas = byId("convergence");
  const against = byId("convergence-axis");
  const surface = new Surface(canvas, (context, width, height) => {
    const along = (curve) => curve[against.value];
    const spent = extent(curves.flatMap(along).filter((value) => value > 0));
    const x = { scale: new Scale(spent, true), title: against.selectedOptions[0].text };
    const y = { scale: new Scale(extent(curves.flatMap((c) => c.hypervolume))), title: "Hypervolume" };
    const box = plotBox(width, height);
    drawAxes(context, box, WHOLE_VIEW, x, y);
    for (const curve of curves) {
      const points = along(curve).map((value, i) =>
        toPixel(box, WHOLE_VIEW, x.scale.share(value), y.scale.share(curve.hypervolume[i])));
      drawLine(context, points, curve.colour, 1.8);
      drawMarker(context, curve.marker, ...points.at(-1), 4.5, { fill: curve.colour });
    }
  });
  against.onchange = () => surface.refresh();
  byId("convergence-legend").append(...curves.map((curve) =>
    el("span", {}, swatch(curve.marker, { fill: curve.colour }), curve.title)));
}
