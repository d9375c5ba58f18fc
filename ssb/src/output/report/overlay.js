// What is drawn over and round the tissue: the title, the colour bar, axes or a scale, and the marks.

const MARGINS = { left: 64, right: 104, top: 34, bottom: 46 };
const MARK_COLOURS = { stimulus: "#e61a8c", probe: "#111", electrode: "#e67300", picked: "#fff" };

/** The part of a stage of this size that shows the tissue. */
function fieldOf([width, height]) {
  const { left, right, top, bottom } = MARGINS;
  return { left, top, width: Math.max(width - left - right, 40), height: Math.max(height - top - bottom, 40) };
}

class Overlay {
  constructor(pen, size, scene, shot) {
    Object.assign(this, { pen, scene, shot, field: fieldOf(size) });
    Object.assign(pen, { font: "13px sans-serif", textBaseline: "middle", lineJoin: "round" });
  }

  line(from, to, width = 1, colour = "#5a5a5a") {
    Object.assign(this.pen, { lineWidth: width, strokeStyle: colour });
    this.pen.stroke(new Path2D(`M${from}L${to}`));
  }

  write(text, x, y, textAlign) {
    Object.assign(this.pen, { textAlign, lineWidth: 3, strokeStyle: "#fffc", fillStyle: "#111" });
    this.pen.strokeText(text, x, y);
    this.pen.fillText(text, x, y);
  }

  draw() {
    const { shot, scene } = this;
    const lines = shot.lineStep ? withUnit(`, lines every ${short(shot.lineStep)}`, shot.unit) : "";
    this.write(shot.title + lines + (shot.plane?.caption ? `; cut at ${shot.plane.caption}` : ""), 12, 17, "left");
    if (shot.values) this.drawColourBar();
    if (scene.dimensions === 2) this.drawAxes();
    else this.drawBearings();
    shot.marks.forEach((mark) => this.drawMark(mark));
  }

  drawColourBar() {
    const { pen, field, shot } = this;
    const [left, top, height] = [field.left + field.width + 16, field.top + 30, Math.min(field.height - 40, 360)];
    const gradient = pen.createLinearGradient(0, top + height, 0, top);
    for (let level = 0; level < 256; level += 5) gradient.addColorStop(level / 255, `rgb(${shot.colours.slice(3 * level, 3 * level + 3)})`);
    pen.fillStyle = gradient;
    pen.fillRect(left, top, 16, height);
    for (const { share, label } of ticks(...shot.range, height, 32)) {
      const y = top + (1 - share) * height;
      this.line([left + 16, y], [left + 20, y]);
      this.write(label, left + 24, y, "left");
    }
    this.write(shot.unit ?? "", left, top - 18, "left");
  }

  drawAxes() {
    const { pen, field, scene, shot: { camera, origin } } = this;
    const [bottom, right] = [field.top + field.height, field.left + field.width];
    const span = (axis, pixels) => [-1, 1].map((side) => origin[axis] + camera.centre[axis] + (side * pixels * camera.pixel) / 2);
    const label = (name) => (scene.unit ? `${name} (${scene.unit})` : name);
    this.line([field.left, field.top], [field.left, bottom]);
    this.line([field.left, bottom], [right, bottom]);
    for (const { share, label } of ticks(...span(0, field.width), field.width, 70)) {
      this.line([field.left + share * field.width, bottom], [field.left + share * field.width, bottom + 4]);
      this.write(label, field.left + share * field.width, bottom + 14, "center");
    }
    for (const { share, label } of ticks(...span(1, field.height), field.height, 44)) {
      this.line([field.left - 4, bottom - share * field.height], [field.left, bottom - share * field.height]);
      this.write(label, field.left - 7, bottom - share * field.height, "right");
    }
    this.write(label("x"), (field.left + right) / 2, bottom + 33, "center");
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.write(label("y"), -(field.top + bottom) / 2, 12, "center");
    pen.restore();
  }

  drawBearings() {
    const { field, scene, shot: { camera } } = this;
    const [length, right, y] = [roundStep(60 * camera.pixel), field.left + field.width, field.top + field.height + 30];
    this.line([right - length / camera.pixel, y], [right, y], 2, "#111");
    this.write(withUnit(short(length), scene.unit), right - length / camera.pixel / 2, y - 11, "center");
    [..."xyz"].forEach((name, axis) => {
      const [across, up] = [camera.bearings[0][axis], camera.bearings[1][axis]];
      const [seen, at] = [Math.hypot(across, up), (reach) => [42 + reach * across, y - 26 - reach * up]];
      if (seen < 0.3) return;
      this.line(at(0), at(24), 1.3);
      this.write(name, ...at(24 + 8 / seen), "center");
    });
  }

  /** One that is behind the tissue is faint, and one beyond the edge stands on that, with an arrow. */
  drawMark({ kind, name, point, isHidden }) {
    const { pen, field, shot: { camera } } = this;
    const [across, up] = [0, 1].map((axis) => dot(moved(point, camera.centre, -1), camera.bearings[axis]) / camera.pixel);
    const beyond = Math.max(Math.abs(across) / (field.width / 2 - 8), Math.abs(up) / (field.height / 2 - 8), 1);
    const [x, y] = [field.left + field.width / 2 + across / beyond, field.top + field.height / 2 - up / beyond];
    pen.save();
    pen.globalAlpha = isHidden ? 0.5 : 1;
    if (beyond > 1) {
      pen.translate(x, y);
      pen.rotate(Math.atan2(-up, across));
    }
    const outline = new Path2D(beyond > 1 ? "M7 0L-5 5V-5z" : `M${x - 4.5} ${y}a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0`);
    Object.assign(pen, { fillStyle: MARK_COLOURS[kind], strokeStyle: kind === "picked" ? "#111" : "#fff", lineWidth: 1.5 });
    pen.fill(outline);
    pen.stroke(outline);
    pen.restore();
    pen.globalAlpha = isHidden ? 0.6 : 1;
    const isOnRight = x > field.left + field.width - 90;
    this.write(name.slice(0, 40), x + (isOnRight ? -9 : 9), y, isOnRight ? "right" : "left");
    pen.globalAlpha = 1;
  }
}
