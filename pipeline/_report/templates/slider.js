(() => {
  const explorer = document.getElementById("coverage-explorer");
  const input = explorer.querySelector("input");
  const positions = JSON.parse(explorer.dataset.positions);
  const show = () => {
    const position = positions[input.valueAsNumber];
    for (const field of explorer.querySelectorAll("[data-shows]")) {
      field.textContent = position.texts[field.dataset.shows];
    }
    for (const line of explorer.querySelectorAll("[data-draws]")) {
      line.setAttribute("points", position[line.dataset.draws]);
    }
    input.setAttribute("aria-valuetext", position.texts.coverage);
  };
  input.addEventListener("input", show);
  input.disabled = false;
  show();
})();
