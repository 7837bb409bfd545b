// One way to log in and pay on 4399 H5, Cubejoy, VRonline and the test platform. The types are in topup.d.ts.
// It keeps to ES2017, for the old WebViews that these platforms' apps still embed.
// @ts-check
/// <reference path="./topup.d.ts" />
(function () {
  "use strict";

  /** @typedef {Pick<Topup.Session, "orderParams" | "exit"> & {
   *   login(resolve: (params: Topup.Params) => void, reject: (error: Error) => void): void,
   *   pay(clientParams: Topup.ClientParams, resolve: (result: Topup.PayResult) => void): void,
   * }} Adapter */

  /** @type {Record<string, any>} */
  const globals = window;

  /** @param {string} name */
  function sdk(name) {
    if (!globals[name]) {
      throw new Error(`topup: ${name} is not defined; load the platform's own script first`);
    }
    return globals[name];
  }

  /** @param {Topup.Params} launch @param {string} name */
  function launched(launch, name) {
    if (!launch[name]) {
      throw new Error(`topup: the URL has no ${name}; open the game from the platform`);
    }
    return launch[name];
  }

  /** @param {Topup.Params} _launch @param {Topup.Options} options @returns {Adapter} */
  function h5(_launch, options) {
    if (!options.gameId) {
      throw new Error("topup: 4399-h5 needs the gameId option");
    }
    const box = sdk("gb4399");
    box.init({ gameId: options.gameId, dev: options.dev ? "1" : "0" });
    return {
      login: (resolve, reject) =>
        box.login({
          // 4399 misspells the name.
          success: (/** @type {Topup.Params} */ reply) =>
            resolve({ accessToken: reply.accessToke || reply.accessToken }),
          fail: (/** @type {Topup.Params} */ reply) =>
            reject(new Error(`topup: 4399 refused the login: ${reply.msg} (${reply.code})`)),
        }),
      orderParams: () => ({}),
      pay: (clientParams, resolve) =>
        box.recharge(
          Object.assign({}, clientParams, {
            success: (/** @type {Topup.Params} */ reply) =>
              resolve({ status: "paid", message: reply.msg }),
            fail: (/** @type {Topup.Params} */ reply) =>
              resolve({ status: "failed", message: reply.msg }),
          }),
        ),
      exit: () => {
        box.exit();
        return true;
      },
    };
  }

  /** @param {Topup.Params} launch @returns {Adapter} */
  function cubejoy(launch) {
    const user = () => ({ cubeid: launched(launch, "cubeid"), token: launched(launch, "token") });
    return {
      login: (resolve) => resolve(user()),
      orderParams: () => ({}),
      pay: (clientParams, resolve) => {
        const GameCube = sdk("GameCube");
        const cancelled = () => resolve({ status: "cancelled" });
        new GameCube(user()).pay(
          Object.assign({}, clientParams, {
            onPayCallback: (/** @type {{ status: unknown }} */ reply) =>
              resolve({ status: Number(reply.status) === 99 ? "paid" : "failed" }),
            // Cubejoy's table and its example disagree on the name.
            onPayCancel: cancelled,
            onCancel: cancelled,
          }),
        );
      },
      exit: () => false,
    };
  }

  /** @param {Topup.Params} launch @returns {Adapter} */
  function vronline(launch) {
    return {
      // The signature covers every parameter, so none may be left out.
      login: (resolve) => resolve(Object.assign({}, launch, { sign: launched(launch, "sign") })),
      orderParams: () => ({ vrkey: launched(launch, "vrkey") }),
      pay: (clientParams, resolve) => {
        sdk("VRminipay").open({ buygameord: clientParams });
        resolve({ status: "opened" });
      },
      exit: () => false,
    };
  }

  /** @param {Topup.Params} launch @param {Topup.Options} options @returns {Adapter} */
  function test(launch, options) {
    return {
      login: (resolve) => resolve({ user_id: launch.user_id || launch.uid || "tester" }),
      orderParams: () => ({}),
      pay: (clientParams, resolve) => {
        // Paying takes the API key, which a page must never have.
        const payTestOrder = options.payTestOrder;
        const order = /** @type {Topup.TestOrder} */ (clientParams);
        if (!payTestOrder) {
          resolve({ status: "opened", message: `Pay ${order.order_id} in topup's console or api.` });
          return;
        }
        const yuan = (order.amount_fen / 100).toFixed(2);
        if (!confirm(`Test payment / 测试支付\n${order.product_name}: ¥${yuan}`)) {
          resolve({ status: "cancelled" });
          return;
        }
        new Promise((paid) => paid(payTestOrder(order))).then(
          () => resolve({ status: "paid" }),
          (error) => resolve({ status: "failed", message: String(error) }),
        );
      },
      exit: () => false,
    };
  }

  const adapters = new Map([
    ["4399-h5", h5],
    ["cubejoy", cubejoy],
    ["vronline", vronline],
    ["test", test],
  ]);

  /** @type {typeof Topup.connect} */
  function connect(platform, options = {}) {
    const makeAdapter = adapters.get(platform);
    if (!makeAdapter) {
      throw new Error(`topup: ${platform} is not one of ${[...adapters.keys()].join(", ")}`);
    }
    /** @type {Topup.Params} */
    const launchParams = Object.create(null);
    const search = options.search === undefined ? location.search : options.search;
    new URLSearchParams(search).forEach((value, name) => {
      launchParams[name] = value;
    });
    const adapter = makeAdapter(launchParams, options);
    return {
      platform,
      launchParams,
      login: () => new Promise(adapter.login),
      orderParams: adapter.orderParams,
      pay: (clientParams) => new Promise((resolve) => adapter.pay(clientParams, resolve)),
      exit: adapter.exit,
    };
  }

  globals.Topup = { connect };
})();
