// The page's frame: its views, its theme and the cluster's health.
import { startAccess } from "./access.js";
import { call, poll } from "./api.js";
import { startCluster } from "./cluster.js";
import { byId, complain, setText } from "./dom.js";
import { startLibrary } from "./library.js";
import { closePlayer, watch } from "./player.js";
import { route } from "./route.js";
import { titleOfLink } from "./sharing.js";

const THEME_KEY = "nadcast-theme";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

function applyTheme() {
  const theme = localStorage.getItem(THEME_KEY) ?? (systemIsDark.matches ? "dark" : "light");
  const other = theme === "dark" ? "light" : "dark";
  document.documentElement.dataset.theme = theme;
  setText(byId("theme"), other === "dark" ? "Dark" : "Light");
  byId("theme").onclick = () => {
    // A choice that agrees with the system goes back to following it.
    if ((other === "dark") === systemIsDark.matches) localStorage.removeItem(THEME_KEY);
    else localStorage.setItem(THEME_KEY, other);
    applyTheme();
  };
}

function showView() {
  const { view } = route();
  if (document.body.dataset.view === "watch") closePlayer();
  document.body.dataset.view = view;
  for (const each of ["library", "cluster"]) {
    byId(each).hidden = each !== view;
    if (each === view) byId(`to-${each}`).setAttribute("aria-current", "page");
    else byId(`to-${each}`).removeAttribute("aria-current");
  }
  scrollTo(0, 0);
}

async function followLink() {
  const { view, query } = route();
  document.title = view === "watch" ? `${query.get("title")} · nadcast` : "nadcast";
  if (view === "watch") await titleOfLink(query).then((found) => watch(...found)).catch(complain);
}

async function showHealth() {
  if (route().view === "watch") return;
  // Not /healthz, whose 503 a browser would log as an error.
  const health = await call("/api/status?streams=false").then((status) => status.health, () => "unreachable");
  setText(byId("health"), health === "ok" ? "healthy" : health);
  byId("health").dataset.tone = health === "ok" ? "good" : health === "degraded" ? "warn" : "bad";
}

systemIsDark.onchange = applyTheme;
applyTheme();
onhashchange = showView;
showView();
byId("notice-close").onclick = () => (byId("notice").hidden = true);
poll(1000, showHealth);
await startAccess().catch(complain);
for (const refresh of [startLibrary(), startCluster(), followLink]) addEventListener("hashchange", refresh);
await followLink();
