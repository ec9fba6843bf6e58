/** Which way traffic goes, such as `via wg0`. Empty when it goes directly. */
export function describeRoute(route: { proxy?: string; interface?: string; up: boolean; problem?: string }): string {
  const ways = [route.proxy, route.interface].filter(way => way !== undefined).join(' on ')
  return ways && `via ${ways}${route.up ? '' : route.problem ? ' (down)' : ' (connecting)'}`
}
