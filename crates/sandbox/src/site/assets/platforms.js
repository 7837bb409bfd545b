// The three platforms' browser scripts, simulated from their documents.
// @ts-check
(function () {
  "use strict";

  /** @typedef {Record<string, any>} Args */

  /** @param {string} path @param {object} body */
  async function portal(path, body) {
    const response = await fetch(`/portal/${path}`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  /** @param {Args} args @param {string} names */
  function demand(args, names) {
    const missing = names.split(" ").filter((name) => args[name] === undefined);
    if (missing.length) throw new Error(`the platform's script needs ${missing.join(", ")}`);
  }

  /**
   * Shows a payment window. Resolves to whether the player paid.
   * @param {string} platform @param {string} item @param {string} price @param {Args} order
   */
  async function till(platform, item, price, order) {
    const dialog = document.createElement("dialog");
    dialog.innerHTML = `<h2></h2><p></p><form method="dialog" class="row">
      <button value="pay">Pay</button><button class="quiet">Cancel</button></form>`;
    dialog.children[0].textContent = `${platform} (simulated)`;
    dialog.children[1].textContent = `${item}: ${price}`;
    document.body.appendChild(dialog).showModal();
    await new Promise((resolve) => dialog.addEventListener("close", resolve));
    dialog.remove();
    if (dialog.returnValue !== "pay") return false;
    await portal(`pay/${platform}`, order);
    return true;
  }

  const boxUser = new URLSearchParams(location.search).get("user");
  /** @type {Args} */
  let boxSettings = {};

  const gb4399 = {
    /** @param {Args} settings */
    init(settings) {
      boxSettings = settings;
    },
    /** @param {Args} args */
    login(args) {
      demand(boxSettings, "gameId dev");
      if (boxUser) portal(`sign-in/${encodeURIComponent(boxUser)}`, {}).then(args.success);
      else args.fail({ code: 1, msg: "未登录" });
    },
    /** @param {Args} args */
    recharge(args) {
      demand(args, "serverId gameName gameUnion commodity money mark supportExcess");
      till("4399-h5", args.commodity, `¥${args.money}`, { ...args, user: boxUser }).then(
        (paid) => (paid ? args.success({ money: args.money, msg: "充值成功" }) : args.fail({ code: 2, msg: "已取消" })),
        (error) => args.fail({ code: 3, msg: error.message }),
      );
    },
    exit() {
      location.assign("/?left=4399-h5");
    },
  };

  class GameCube {
    /** @param {Args} user */
    constructor(user) {
      demand(user, "cubeid token");
      this.user = user;
    }

    /** @param {Args} data */
    pay(data) {
      demand(data, "orderid money product appid sign");
      till("cubejoy", data.product, `${data.money} fen`, { ...data, ...this.user }).then(
        (paid) => (paid ? data.onPayCallback({ status: 99 }) : data.onPayCancel()),
        () => data.onPayCallback({ status: 0 }),
      );
    }
  }

  const VRminipay = {
    /** @param {Args} args */
    open({ buygameord }) {
      demand(buygameord, "paytoken appid serverid openid vrkey price num total url item");
      till("vronline", buygameord.item, `¥${buygameord.total}`, buygameord);
    },
  };

  Object.assign(window, { gb4399, GameCube, VRminipay });
})();
