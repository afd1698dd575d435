// Three objectives in three dimensions.

const spaceView = {
  name: "3-D",
  isPossible: () => designs.objectives.length >= 3 && hasWebGl(),
  pickers() {
    const [x, y, z] = designs.objectives.map((column) => column.name);
    return { x, y, z };
  },
  draw(node, picked) {
    const [x, y, z] = [picked.x, picked.y, picked.z].map(designs.column);
    const trace = (rows, marker) => ({
      type: "scatter3d",
      mode: "markers",
      hoverinfo: "none",
      customdata: rows,
      marker,
      x: valuesAt(x, rows),
      y: valuesAt(y, rows),
      z: valuesAt(z, rows),
    });
    const traces = designs.shownKinds().flatMap(({ name, rows, colour: color }) => {
      const selected = rows.filter(designs.isSelected);
      const look =
        name === "front"
          ? { ...colouring(z, selected), showscale: false, size: rows.length < 1000 ? 4.5 : 2.5 }
          : { color, size: 2.5, opacity: 0.5 };
      const others = rows.filter((row) => !designs.isSelected(row));
      return [trace(selected, look), trace(others, { color, size: 2, opacity: 0.15 })];
    });
    traces.push(
      trace(
        [designs.markedRow()].filter((row) => row >= 0),
        { color: MARK, size: 7, symbol: "diamond" },
      ),
    );
    const wall = (column) => ({
      ...columnAxis(column, 24),
      showbackground: true,
      backgroundcolor: "#f6f8fb",
      gridcolor: "#d8dfe7",
      showspikes: false,
      tickfont: { size: 11 },
      nticks: 6,
    });
    // From the side of the first objective's good values, which shows the front's face.
    const eye = { x: x.sense === "maximize" ? 1.35 : -1.35, y: y.sense === "maximize" ? 1.5 : -1.5, z: 0.6 };
    const scene = {
      xaxis: wall(x),
      yaxis: wall(y),
      zaxis: wall(z),
      aspectmode: "cube",
      camera: { eye, center: { x: 0, y: 0, z: -0.17 } },
    };
    const layout = { height: 430, margin: { l: 0, r: 0, t: 0, b: 0 }, scene };
    return draw(
      node,
      traces.filter((one) => one.x.length),
      layout,
      ["resetCameraDefault3d", "toImage"],
    );
  },
};
