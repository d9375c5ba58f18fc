// Draws a boundary and the face of a cut with WebGL 2, coloured by a field.

const VERTEX_SHADER = `#version 300 es
uniform mat3 bearings;
uniform vec3 centre, reach;
layout(location = 0) in vec3 position;
out vec3 point;
void main() {
  point = position;
  gl_Position = vec4((position - centre) * bearings / reach * vec3(1, 1, -1), 1);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
precision highp int;
uniform highp sampler3D phi, stimulated;
uniform highp usampler3D codes;
uniform sampler2D palette;
uniform mat3 bearings;
uniform vec3 spacing, fieldSpacing;
// What lies beyond this plane is cut away.
uniform vec4 cut;
// From a code to a share of the colour bar, and to a number of isolines.
uniform vec2 toShare, toLines;
uniform float level, period, hasField, isFace, isMarked, lineWidth;
in vec3 point;
out vec4 colour;

float share(highp sampler3D of, vec3 at) {
  return texture(of, (at / spacing + 1.5).zyx / vec3(textureSize(of, 0))).r;
}

// The code between the nodes, and the share of the active ones that have a value.
vec2 field() {
  ivec3 last = textureSize(codes, 0) - 1;
  vec3 place = clamp((point / fieldSpacing).zyx, vec3(0), vec3(last));
  float sum = 0., known = 0., held = 1e-9, first = -1.;
  for (int corner = 0; corner < 8; corner++) {
    ivec3 node = ivec3(place) + ivec3(corner & 1, corner >> 1 & 1, corner >> 2);
    vec3 near = 1. - abs(place - vec3(node));
    float weight = near.x * near.y * near.z + 1e-6, code = float(texelFetch(codes, min(node, last), 0).r);
    if (code > .5) held += weight;
    if (code < 1.5) continue;
    if (first < 0.) first = code;
    sum += weight * (code - period * round((code - first) / max(period, 1.)));
    known += weight;
  }
  return vec2(sum / max(known, 1e-9), known / held);
}

void main() {
  float inside = share(phi, point);
  float cover = isFace > 0. ? clamp(.5 + (inside - level) / max(fwidth(inside), 1e-6), 0., 1.) : 1.;
  vec3 paint = vec3(.62, .74, .86);
  if (hasField > 0.) {
    vec2 found = field();
    float along = toShare.x * found.x + toShare.y, lines = toLines.x * found.x + toLines.y;
    if (period > 0.) along -= period * toShare.x * round((along - .5) / (period * toShare.x));
    paint = texture(palette, vec2(clamp(along, 0., 1.) * 255. / 256. + .5 / 256., .5)).rgb;
    float slope = length(vec2(dFdx(lines), dFdy(lines)));
    if (slope > 1e-5 && slope < .4) paint = mix(paint, vec3(.08), .8 * clamp(lineWidth - abs(lines - round(lines)) / slope, 0., 1.));
    paint = mix(vec3(.69), paint, clamp(.5 + (found.y - .5) / max(fwidth(found.y), 1e-4), 0., 1.));
  }
  if (isMarked > 0.) paint = mix(paint, vec3(.9, .1, .55), .8 * smoothstep(.15, .45, share(stimulated, point)));
  if (cover <= 0. || (isFace == 0. && dot(cut.xyz, point) > cut.w)) discard;
  if (isFace == 0. && gl_FrontFacing) {
    vec3 outward;
    for (int axis = 0; axis < 3; axis++) {
      vec3 stride = vec3(axis == 0, axis == 1, axis == 2) * spacing;
      outward[axis] = (share(phi, point - stride) - share(phi, point + stride)) / spacing[axis];
    }
    paint *= .45 + .55 * max(dot(outward / max(length(outward), 1e-20), bearings * vec3(-.36, .48, .8)), 0.);
  }
  colour = vec4(paint, cover);
}`;

class Renderer {
  /** It throws if the browser cannot draw. */
  constructor() {
    this.canvas = document.createElement("canvas");
    const gl = (this.gl = this.canvas.getContext("webgl2", { alpha: false }));
    this.program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.linkProgram(this.program);
    if (!gl.getProgramParameter(this.program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(this.program));
    gl.useProgram(this.program);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
    gl.enableVertexAttribArray(0);
    [this.vertices, this.face] = [gl.createBuffer(), gl.createBuffer()];
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    this.loaded = {};
    ["phi", "stimulated", "codes", "palette"].forEach((name, unit) => {
      const [target, filter] = [name === "palette" ? gl.TEXTURE_2D : gl.TEXTURE_3D, name === "codes" ? gl.NEAREST : gl.LINEAR];
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(target, gl.createTexture());
      [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER].forEach((key) => gl.texParameteri(target, key, filter));
      [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T, gl.TEXTURE_WRAP_R].forEach((key) => gl.texParameteri(target, key, gl.CLAMP_TO_EDGE));
      gl.uniform1i(gl.getUniformLocation(this.program, name), unit);
    });
    this.loadVolume(2, [1, 1, 1], new Uint16Array(1));
  }

  loadVolume(unit, [nx, ny, nz], data) {
    const gl = this.gl;
    const [stored, format, type] = data instanceof Uint16Array ? [gl.R16UI, gl.RED_INTEGER, gl.UNSIGNED_SHORT] : [gl.R8, gl.RED, gl.UNSIGNED_BYTE];
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.texImage3D(gl.TEXTURE_3D, 0, stored, nz, ny, nx, 0, format, type, data);
  }

  /** Sends what the card does not have yet. */
  load({ body: { phi, stimulated, mesh }, values, colours }) {
    const gl = this.gl;
    const isNew = (name, data) => data && this.loaded[name] !== data && (this.loaded[name] = data);
    if (isNew("phi", phi)) this.loadVolume(0, phi.shape, phi.values);
    if (isNew("stimulated", stimulated)) this.loadVolume(1, stimulated.shape, stimulated.values);
    if (isNew("values", values)) this.loadVolume(2, values.lattice.shape, values.codes);
    if (isNew("colours", colours)) {
      gl.activeTexture(gl.TEXTURE3);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGB8, 256, 1, 0, gl.RGB, gl.UNSIGNED_BYTE, new Uint8Array(colours));
    }
    if (isNew("mesh", mesh)) {
      gl.bindBuffer(gl.ARRAY_BUFFER, this.vertices);
      gl.bufferData(gl.ARRAY_BUFFER, mesh.vertices, gl.STATIC_DRAW);
      gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, mesh.triangles, gl.STATIC_DRAW);
    }
  }

  /** Draws `shot` in so many pixels, `density` of them to each of the page's. */
  draw(shot, [width, height], density) {
    const [gl, { body, values, range, lineStep, camera, plane }] = [this.gl, shot];
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    this.load(shot);
    const set = (name, ...numbers) => gl[`uniform${numbers.length}f`](gl.getUniformLocation(this.program, name), ...numbers);
    gl.uniformMatrix3fv(gl.getUniformLocation(this.program, "bearings"), false, camera.bearings.flat());
    set("centre", ...camera.centre);
    set("reach", (width / density / 2) * camera.pixel, (height / density / 2) * camera.pixel, camera.depth);
    set("spacing", ...body.phi.lattice.spacing);
    set("level", body.phi.lattice.level);
    set("cut", ...(plane ? [...plane.normal, plane.position] : [0, 0, 0, 1]));
    set("isMarked", Number(shot.isMarked && Boolean(body.stimulated)));
    set("hasField", Number(Boolean(values)));
    if (values) {
      const ofZero = values.stack.bounds[0] - 2 * values.step;
      set("fieldSpacing", ...values.lattice.spacing);
      set("toShare", values.step / (range[1] - range[0]), (ofZero - range[0]) / (range[1] - range[0]));
      set("toLines", ...(lineStep ? [values.step / lineStep, (ofZero / lineStep) % 1] : [0, 0]));
      set("period", values.areAngles ? 180 / values.step : 0);
      set("lineWidth", 0.5 + 0.4 * density);
    }
    gl.viewport(0, 0, width, height);
    gl.clearColor(1, 1, 1, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const feed = (buffer, isFace) => {
      gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
      gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
      set("isFace", Number(isFace));
    };
    if (body.mesh) {
      feed(this.vertices, false);
      gl.drawElements(gl.TRIANGLES, body.mesh.triangles.length, gl.UNSIGNED_INT, 0);
    }
    if (plane) {
      const { shape, spacing } = body.phi.lattice;
      const [middle, { normal, position }] = [shape.map((own, axis) => ((own - 1) * spacing[axis]) / 2), plane];
      const [foot, radius] = [moved(middle, normal, position - dot(middle, normal)), Math.hypot(...moved(middle, spacing, 1))];
      const first = normalized(cross(normal, Math.abs(normal[0]) < 0.7 ? [1, 0, 0] : [0, 1, 0]));
      const corners = [[-1, -1], [1, -1], [-1, 1], [1, 1]].flatMap(([a, b]) => moved(moved(foot, first, a * radius), cross(normal, first), b * radius));
      feed(this.face, true);
      gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(corners), gl.DYNAMIC_DRAW);
      gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
    }
    return this.canvas;
  }
}
