/** One way to log in and pay on the three web platforms and the test platform. `topup.js` defines it as a global. */
declare namespace Topup {
  type Platform = "4399-h5" | "cubejoy" | "vronline" | "test";

  /** Values under the platform's own names. */
  type Params = Record<string, string>;

  /** The `client_params` of `POST /orders`, untouched. */
  type ClientParams = Record<string, unknown>;

  /** The `client_params` of an order on the test platform. */
  type TestOrder = { order_id: string; amount_fen: number; product_name: string };

  interface Options {
    /** 4399 H5 only, and required there: the game's id in the Game Box. */
    gameId?: string;
    /** 4399 H5 only: true until the game is published. */
    dev?: boolean;
    /**
     * The test platform only: has the game's backend call `POST /orders/{order_id}/pay`, and throws or rejects if
     * that fails. Without it, `pay` gives `opened`, and the order waits to be paid in the console.
     */
    payTestOrder?: (order: TestOrder) => unknown;
    /** The launch URL's query. The default is `location.search` at the time of `connect`. */
    search?: string;
  }

  /**
   * What the platform's window said. It is a hint for the interface, and never proof of payment:
   * only the backend's event is.
   */
  interface PayResult {
    /** VRonline reports nothing back, so there it is always `opened`. */
    status: "paid" | "cancelled" | "failed" | "opened";
    /** The platform's own words, if it gave any. */
    message?: string;
  }

  interface Session {
    readonly platform: Platform;
    /** The launch URL's parameters, decoded. Unverified until the backend has logged in with them. */
    readonly launchParams: Params;
    /** The `params` for the backend's `POST /logins`. */
    login(): Promise<Params>;
    /** The `params` for the backend's `POST /orders`. */
    orderParams(): Params;
    /** Opens the platform's payment window. */
    pay(clientParams: ClientParams): Promise<PayResult>;
    /** Leaves the game on 4399 H5. Elsewhere it does nothing, and returns false. */
    exit(): boolean;
  }

  /** Starts a session. The page must load the platform's own script as well, if it has one. */
  function connect(platform: Platform, options?: Options): Session;
}
