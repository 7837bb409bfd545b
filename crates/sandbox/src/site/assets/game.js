// The sample game's client. Apart from its name, nothing here depends on the platform.
// @ts-check

const platform = /** @type {Topup.Platform} */ (location.pathname.split("/").pop());
const topup = Topup.connect(platform, {
  gameId: "com.example.dragon.4399gamebox",
  dev: true,
  payTestOrder: (order) => backend("test-pay", order),
});
const shop = /** @type {HTMLFieldSetElement} */ (element("shop"));
const HINTS = {
  paid: "Paid. The gems are on their way.",
  cancelled: "The payment was cancelled.",
  failed: "The payment did not go through.",
  opened: "The payment window was opened.",
};
let session = "";

/** @param {string} id */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {unknown} message */
function say(message) {
  element("status").textContent = String(message);
}

/** @param {string} action @param {object} [body] */
async function backend(action, body) {
  const response = await fetch(`/game/${action}`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ session, ...body }),
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function play() {
  const login = await backend("login", { platform, params: await topup.login() });
  session = login.session;
  element("player").textContent = login.nickname ? `${login.nickname} (${login.player})` : login.player;
  shop.disabled = false;
  // Only the backend knows what was really paid, so the balance always comes from there.
  for (;;) {
    element("balance").textContent = (await backend("wallet")).balance;
    await new Promise((resolve) => setTimeout(resolve, 500));
  }
}

/** @param {string} product */
async function buy(product) {
  const order = await backend("order", { product, params: topup.orderParams() });
  const result = await topup.pay(order.client_params);
  say(HINTS[result.status]);
}

for (const button of shop.querySelectorAll("button")) {
  button.onclick = () => buy(button.value).catch(say);
}
element("exit").onclick = () => topup.exit() || location.assign("/");
play().catch(say);
