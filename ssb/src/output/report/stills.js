// Movies as a row of pictures, for a line and for a browser with no WebGL.

for (const film of document.querySelectorAll(".film")) {
  const [button, slider] = ["button", "input"].map((name) => film.querySelector(name));
  const frames = [...film.querySelectorAll("img")];
  const show = () => frames.forEach((frame, index) => (frame.hidden = index !== slider.valueAsNumber));
  const advance = () => {
    slider.value = (slider.valueAsNumber + 1) % frames.length;
    show();
  };
  let timer;
  button.addEventListener("click", () => {
    timer = timer ? clearInterval(timer) : setInterval(advance, Math.max(80, 3000 / frames.length));
    button.textContent = timer ? "Pause" : "Play";
  });
  slider.addEventListener("input", show);
}
