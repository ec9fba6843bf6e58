import { onAbort } from '../../common/on-abort.js'
import { type Family, formatAddress } from '../../net/address.js'
import type { Answer } from './krpc.js'
import { type DhtNode, distance, nodesIn } from './routing-table.js'

/** Four nodes in ten are dead. With so many of the closest asked at once, no step waits for those. */
const WIDTH = 20
/** A lookup takes about a hundred. Nodes that keep naming closer ones must not make it endless. */
const MAX_QUERIES = 400

export interface LookupPlan {
  readonly target: Buffer
  readonly family: Family
  readonly signal: AbortSignal
  /** The nodes to start from, the closest first. */
  known(): DhtNode[]
  /** Never rejects. */
  ask(node: DhtNode): Promise<Answer | undefined>
}

interface Contact {
  readonly node: DhtNode
  readonly distance: number
  state: 'new' | 'asked' | Answer
}

/** Asks ever closer nodes until the closest have all answered. Gives their answers, the closest first. */
export function lookUp(plan: LookupPlan): Promise<Answer[]> {
  const { target, family, signal } = plan
  const seen = new Set<string>()
  /** Without those that have failed. */
  let contacts: Contact[] = []
  let queries = 0

  function consider(nodes: readonly DhtNode[]): void {
    for (const node of nodes) {
      if (seen.has(formatAddress(node))) continue
      seen.add(formatAddress(node))
      contacts.push({ node, distance: distance(node.id, target), state: 'new' })
    }
    contacts.sort((a, b) => a.distance - b.distance)
  }

  return new Promise(resolve => {
    let isOver = false
    const stopListening = onAbort(signal, finish)

    function finish(): void {
      isOver = true
      stopListening()
      resolve(contacts.flatMap(({ state }) => (typeof state === 'object' ? state : [])))
    }

    async function ask(contact: Contact): Promise<void> {
      contact.state = 'asked'
      const answer = await plan.ask(contact.node)
      if (isOver) return
      if (answer) {
        contact.state = answer
        consider(nodesIn(answer.fields, family))
      } else contacts = contacts.filter(other => other !== contact)
      advance()
    }

    function advance(): void {
      if (contacts.length < WIDTH) consider(plan.known())
      const closest = contacts.slice(0, WIDTH)
      for (const contact of closest) if (contact.state === 'new' && queries++ < MAX_QUERIES) void ask(contact)
      if (!closest.some(({ state }) => state === 'asked')) finish()
    }

    if (signal.aborted) finish()
    else advance()
  })
}
