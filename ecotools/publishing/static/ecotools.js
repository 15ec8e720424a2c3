// Brings recorded explorers to life: the controls choose one of the frames.
"use strict";

function setUpExplorer(explorer) {
  const form = explorer.querySelector("form");
  const image = explorer.querySelector("img");
  const frames = JSON.parse(explorer.querySelector("script").textContent);
  const inputs = [...form.querySelectorAll("input, select")];
  const size = (input) => (input.options ? input.options.length : Number(input.max) + 1);
  const loaded = new Map();
  let playing = null;

  const frameAt = (position) =>
    frames[position.reduce((index, at, i) => index * size(inputs[i]) + at, 0)];

  // Fetch the frames that the control in use can reach, so that it moves smoothly.
  function preload(input) {
    for (let at = 0; at < size(input); at++) {
      const source = frameAt(inputs.map((i) => (i === input ? at : Number(i.value))));
      if (!loaded.has(source)) loaded.set(source, Object.assign(new Image(), { src: source }));
    }
  }

  function show() {
    for (const input of inputs.filter((i) => i.dataset.texts)) {
      const text = JSON.parse(input.dataset.texts)[input.value];
      input.setAttribute("aria-valuetext", text);
      input.closest(".eco-control").querySelector(".eco-value").textContent = text;
    }
    image.src = frameAt(inputs.map((input) => Number(input.value)));
  }

  function pause() {
    if (!playing) return;
    clearInterval(playing.timer);
    playing.button.textContent = "Play";
    playing = null;
  }

  function play(button) {
    const input = button.parentElement.querySelector("input, select");
    const last = size(input) - 1;
    if (Number(input.value) === last) input.value = 0;
    preload(input);
    show();
    button.textContent = "Pause";
    const timer = setInterval(() => {
      if (!image.complete) return;
      input.value = Math.min(Number(input.value) + 1, last);
      show();
      if (Number(input.value) === last) pause();
    }, Math.min(400, Math.max(100, 6000 / last)));
    playing = { button, timer };
  }

  form.addEventListener("input", (event) => {
    show();
    preload(event.target);
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", () => {
    pause();
    setTimeout(show); // the inputs take their old values only after this event
  });
  // The theme would turn the page on an arrow key.
  form.addEventListener("keydown", (event) => event.stopPropagation());
  for (const button of form.querySelectorAll(".eco-play")) {
    button.addEventListener("click", () => {
      const wasPlaying = playing?.button === button;
      pause();
      if (!wasPlaying) play(button);
    });
  }
  show();
}

// What scrolls sideways must be within reach of the keyboard, and keep the arrow keys.
function setUpScrolling() {
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      if (target.scrollWidth > target.clientWidth) target.tabIndex = 0;
    }
  });
  const boxes = "pre, div.math, .text_html, .pst-scrollable-table-container";
  for (const box of document.querySelectorAll(`.bd-article :is(${boxes})`)) {
    observer.observe(box);
    box.addEventListener("keydown", (event) => {
      if (event.key.startsWith("Arrow")) event.stopPropagation();
    });
  }
}

document.addEventListener("DOMContentLoaded", () => {
  setUpScrolling();
  document.querySelectorAll(".eco-explorer").forEach(setUpExplorer);
});
