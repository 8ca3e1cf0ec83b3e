// Shows the changed features and the conclusion of the variant that is on view.
noisemap.ready.then(({ panel, add, show, views, layers, extra }) => {
  const conclusion = add(null, "small", "conclusion");
  panel.querySelector(".views").after(conclusion);
  const boxes = [...panel.querySelectorAll("input[type=checkbox]")];

  function choose(key) {
    const stem = key.replace(/_diff$/, "");
    for (const [own, variant] of Object.entries(extra)) {
      const layer = layers.find(({ label }) => label === variant.layer);
      const box = boxes.find(({ parentNode }) => parentNode.textContent === variant.layer);
      if (layer) layer.on = own === stem;
      if (box) {
        box.checked = own === stem;
        box.parentNode.style.display = own === stem ? "" : "none";
      }
    }
    conclusion.textContent = extra[stem]?.text ?? "";
    show(key);
  }

  views.forEach(({ key, button }) => button.addEventListener("change", () => choose(key)));
  choose(views.find(({ button }) => button.checked).key);
});
