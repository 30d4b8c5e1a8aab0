// Files to take away. They are of the scenario whose pictures are shown.

import { complain, find, findAll, notify, save } from "parts";
import { address, ask, cancel } from "server";
import { session } from "session";
import { state } from "state";

const menu = find("#downloads");

async function download(name) {
  if (menu.open) find("summary", menu).focus();
  menu.open = false;
  notify("download", `Making ${name}…`, { Cancel: () => cancel("download") ?? notify("download") });
  const request = { name, scenario: state.good || state.scenario, pinned: state.pinned };
  const end = await ask("download", request, ({ key }) => key && save(address(`downloads/${key}`), name));
  if (end.error) complain("download", end.error);
  else if (!end.cancelled) notify("download");
}

for (const button of findAll("[data-download]")) button.onclick = () => download(button.dataset.download);
addEventListener("click", (event) => menu.contains(event.target) || (menu.open = false));
menu.onkeydown = (event) => {
  if (event.key !== "Escape") return;
  menu.open = false;
  find("summary", menu).focus();
};
session.addEventListener("form", ({ detail }) => {
  find('[data-download="scenario.zip"]').hidden = !detail.has_files;
});
